within HeatLoop.Plants;
model IndustryClusterNoTank "Sources and sinks in parallel between one supply pipe and one return pipe"
  extends Interfaces.Cluster;
  final parameter Units.Volume V_mains = 2*n_sources*V_pipe "Water in both mains";

  output Units.Temperature T_supply(start=T_start, fixed=true) "Temperature of the supply main";
  output Units.Temperature T_return "Temperature of the return main";
  output Units.Energy E_stored = rho*cp*V_mains*(T_supply - T_sink) "Heat in the mains, above the consumers' temperature";

  Components.Source tap[n_sinks](each rho=rho, each cp=cp) "Consumers' pumps, on the supply main"
    annotation (Placement(transformation(extent={{-60,-10},{-40,10}})));
  Components.SteadyCoil exchanger[n_sinks](each rho=rho, each cp=cp, UA=UA_sink) "Consumers' heat exchangers"
    annotation (Placement(transformation(extent={{0,-10},{20,10}})));
  Components.FixedTemperature sink[n_sinks](each T=T_sink) "Consumers' processes"
    annotation (Placement(transformation(extent={{-30,30},{-10,50}})));
protected
  Units.VolumeFlowRate q_mains = noEvent(max(sum(q_source), sum(q_pump))) "Flow through each main, the bypass included";
  Units.Power Q_taken[n_sinks] "By each sink's exchanger";
equation
  for i in 1:n_sources loop
    T_source_return[i] = T_return - Q_dump[i]/(rho*cp*q_source[i]);
  end for;
  for j in 1:n_sinks loop
    tap[j].T = T_supply;
    tap[j].V_flow = q_pump[j];
    Q_taken[j] = sink[j].heatPort.Q_flow;
    connect(tap[j].outlet, exchanger[j].inlet) annotation (Line(points={{-40,0},{0,0}}, color={220,80,40}));
    connect(exchanger[j].heatPort, sink[j].heatPort) annotation (Line(points={{10,10},{10,40},{-10,40}}, color={190,0,0}));
  end for;
  Q_delivered = Q_taken + Q_peak;
  T_return = T_supply - sum(Q_taken)/(rho*cp*q_mains);
  rho*cp*V_mains*der(T_supply) = sum(Q_supply) - sum(Q_dump) - sum(Q_taken);
  annotation (Documentation(info="<html>
<p>The comparison plant of Knudsen et al. (2019), with as much water in its pipes as
<a href=\"modelica://HeatLoop.Plants.IndustryCluster\">IndustryCluster</a> has. That water is its only store.</p>
<p>It stores heat as one mixed volume at the supply temperature. A bypass between the mains carries the difference between the sources' fixed flows and
the sinks' flows.</p>
</html>"));
end IndustryClusterNoTank;
