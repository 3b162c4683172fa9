within HeatLoop.Plants;
model IndustryCluster "Plants with surplus heat and plants that need heat, any number of each, around one tank"
  extends Interfaces.Cluster;
  parameter Units.Volume V_tank = 172 "Volume of the tank";
  parameter Units.TemperatureDifference dT_tank = 5 "Logarithmic mean difference that sizes the tank's exchangers";
  parameter Integer n_cells(min=1) = 5 "Cells in each source's exchanger";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature around the tank";
  final parameter Units.ThermalConductance UA_charge[n_sources] = Q_source_nominal/dT_tank "From each source to the tank";
  final parameter Units.ThermalConductance UA_discharge[n_sinks] = Q_sink_nominal/dT_tank "From the tank to each sink";

  output Units.Temperature T_tank = tank.T "Temperature of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above the consumers' temperature";
  output Units.Power Q_loss = tank.Q_loss "Heat that the tank loses";

  Components.SourceLoop source[n_sources](
    each rho=rho, each cp=cp, V_flow=q_source, UA=UA_charge, each V_pipe=V_pipe, each n_cells=n_cells,
    each T_start=T_start) "Plants with surplus heat" annotation (Placement(transformation(extent={{-80,-10},{-60,10}})));
  Components.ClosedTank tank(
    rho=rho, cp=cp, V=V_tank, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start, T_empty=T_sink)
    "Storage tank" annotation (Placement(transformation(extent={{-20,-60},{20,-20}})));
  Components.SinkLoop sink[n_sinks](
    each rho=rho, each cp=cp, UA_tank=UA_discharge, UA_sink=UA_sink, each T_sink=T_sink)
    "Plants that need heat" annotation (Placement(transformation(extent={{60,-10},{80,10}})));
equation
  for i in 1:n_sources loop
    source[i].Q_supply = Q_supply[i];
    source[i].Q_dump = Q_dump[i];
    T_source_return[i] = source[i].dump.T;
    connect(source[i].heatPort, tank.heatPort) annotation (Line(points={{-60,0},{0,0},{0,-20}}, color={190,0,0}));
  end for;
  for j in 1:n_sinks loop
    sink[j].V_flow = q_pump[j];
    Q_delivered[j] = sink[j].heatPort.Q_flow + Q_peak[j];
    connect(sink[j].heatPort, tank.heatPort) annotation (Line(points={{60,0},{0,0},{0,-20}}, color={190,0,0}));
  end for;
  annotation (Documentation(info="<html>
<p>The plant of Knudsen et al. (2019). Pumps and exchangers are sized from each
plant's nominal heat flow. The paper sizes the tank to give 1500 kW for an hour while it cools 7.5 K, which is
172 m<sup>3</sup>.</p>
<p>Unlike the paper's, the sinks' loops store no heat: all the pipes' water is in the sources' loops.
Dumped heat is positive.</p>
</html>"));
end IndustryCluster;
