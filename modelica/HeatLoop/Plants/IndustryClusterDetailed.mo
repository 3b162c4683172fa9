within HeatLoop.Plants;
model IndustryClusterDetailed "IndustryCluster with a stratified tank, walled pipes and fouled exchangers"
  extends Interfaces.Cluster;
  parameter Units.Volume V_tank = 172 "Volume of the tank";
  parameter Integer n_layers(min=2) = 5 "Layers of the tank";
  parameter Units.TemperatureDifference dT_tank = 5 "Logarithmic mean difference that sizes the tank's exchangers";
  parameter Integer n_cells(min=1) = 5 "Cells in each exchanger";
  parameter Integer n_pipe_cells(min=1) = 4 "Cells in each pipe";
  parameter Real fouling(unit="1", min=0, max=0.99) = 0.2 "Share of the tank's exchangers' conductance that is lost";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature around the tank and the pipes";
  final parameter Units.ThermalConductance UA_charge[n_sources] = Q_source_nominal/dT_tank "From each source to the tank";
  final parameter Units.ThermalConductance UA_discharge[n_sinks] = Q_sink_nominal/dT_tank "From the tank to each sink";
  final parameter Units.MassFlowRate m_source[n_sources] = rho*q_source "The sources' flows";
  final parameter Units.MassFlowRate m_max[n_sinks] = rho*q_max "The sinks' greatest flows";

  output Units.Temperature T_tank = tank.T[1] "Temperature at the top of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above the consumers' temperature";
  output Units.Power Q_loss = tank.Q_loss + sum(sourcePipe[i].Q_loss for i in 1:n_sources)
    + sum(sinkPipe[j].Q_loss for j in 1:n_sinks) "Heat that the tank and the pipes lose";

  Components.Heater plant[n_sources](
    each rho=rho, each cp=cp, each T_start=T_start)
    "Each source's exchanger" annotation (Placement(transformation(extent={{-140,20},{-120,40}})));
  Components.WalledPipe sourcePipe[n_sources](
    each rho=rho, each cp=cp, each length=length, each diameter=diameter, each n_cells=n_pipe_cells,
    each T_ambient=T_ambient, each T_start=T_start)
    "From each source" annotation (Placement(transformation(extent={{-106,20},{-86,40}})));
  Components.FouledExchanger charger[n_sources](
    each rho=rho, each cp=cp, UA=UA_charge, m_flow_nominal=m_source, each fouling=fouling, each V=0.1,
    each n_cells=n_cells, each T_start=T_start)
    "From each source to the tank" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Components.Dump dump[n_sources](
    each rho=rho, each cp=cp, each T_start=T_start)
    "Each source's cooler" annotation (Placement(transformation(extent={{-86,-40},{-106,-20}})));
  Components.Pump sourcePump[n_sources](
    each rho=rho, each cp=cp)
    "Of each source's loop" annotation (Placement(transformation(extent={{-120,-40},{-140,-20}})));
  Components.Pump chargePump[n_sources](
    each rho=rho, each cp=cp)
    "From the tank to each charger" annotation (Placement(transformation(extent={{-20,-40},{-40,-20}})));
  Components.StratifiedTank tank(
    rho=rho, cp=cp, V=V_tank, n_layers=n_layers, n_chargers=n_sources, n_dischargers=n_sinks, UA_loss=UA_loss,
    T_ambient=T_ambient, T_start=T_start, T_empty=T_sink)
    "Storage tank" annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
  Components.Pump dischargePump[n_sinks](
    each rho=rho, each cp=cp)
    "From the tank to each discharger" annotation (Placement(transformation(extent={{20,20},{40,40}})));
  Components.FouledExchanger discharger[n_sinks](
    each rho=rho, each cp=cp, UA=UA_discharge, m_flow_nominal=m_max, each fouling=fouling, each V=0.1,
    each n_cells=n_cells, each T_start=T_start)
    "From the tank to each sink's loop" annotation (Placement(transformation(extent={{50,-10},{70,10}})));
  Components.WalledPipe sinkPipe[n_sinks](
    each rho=rho, each cp=cp, each length=length, each diameter=diameter, each n_cells=n_pipe_cells,
    each T_ambient=T_ambient, each T_start=T_start)
    "To each sink" annotation (Placement(transformation(extent={{86,20},{106,40}})));
  Components.SteadyCoil exchanger[n_sinks](
    each rho=rho, each cp=cp, UA=UA_sink)
    "Each sink's exchanger" annotation (Placement(transformation(extent={{120,20},{140,40}})));
  Components.Pump sinkPump[n_sinks](
    each rho=rho, each cp=cp)
    "Of each sink's loop" annotation (Placement(transformation(extent={{120,-40},{100,-20}})));
  Components.FixedTemperature sink[n_sinks](each T=T_sink) "Each sink's process"
    annotation (Placement(transformation(extent={{100,50},{120,70}})));
equation
  for i in 1:n_sources loop
    plant[i].Q_flow = Q_supply[i];
    dump[i].Q_flow = Q_dump[i];
    sourcePump[i].V_flow = q_source[i];
    chargePump[i].V_flow = q_source[i];
    T_source_return[i] = dump[i].T;
    connect(plant[i].outlet, sourcePipe[i].inlet) annotation (Line(points={{-120,30},{-106,30}}, color={220,80,40}));
    connect(sourcePipe[i].outlet, charger[i].hotInlet) annotation (Line(points={{-86,30},{-76,30},{-76,6},{-70,6}}, color={220,80,40}));
    connect(charger[i].hotOutlet, dump[i].inlet) annotation (Line(points={{-70,-6},{-76,-6},{-76,-30},{-86,-30}}, color={0,90,170}));
    connect(dump[i].outlet, sourcePump[i].inlet) annotation (Line(points={{-106,-30},{-120,-30}}, color={0,90,170}));
    connect(sourcePump[i].outlet, plant[i].inlet) annotation (Line(points={{-140,-30},{-146,-30},{-146,30},{-140,30}}, color={0,90,170}));
    connect(tank.bottomOutlet[i], chargePump[i].inlet) annotation (Line(points={{-12,-12},{-16,-12},{-16,-30},{-20,-30}}, color={0,90,170}));
    connect(chargePump[i].outlet, charger[i].coldInlet) annotation (Line(points={{-40,-30},{-44,-30},{-44,-6},{-50,-6}}, color={0,90,170}));
    connect(charger[i].coldOutlet, tank.topInlet[i]) annotation (Line(points={{-50,6},{-44,6},{-44,12},{-12,12}}, color={220,80,40}));
  end for;
  for j in 1:n_sinks loop
    dischargePump[j].V_flow = q_pump[j];
    sinkPump[j].V_flow = q_pump[j];
    Q_delivered[j] = sink[j].heatPort.Q_flow + Q_peak[j];
    connect(tank.topOutlet[j], dischargePump[j].inlet) annotation (Line(points={{12,12},{16,12},{16,30},{20,30}}, color={220,80,40}));
    connect(dischargePump[j].outlet, discharger[j].hotInlet) annotation (Line(points={{40,30},{44,30},{44,6},{50,6}}, color={220,80,40}));
    connect(discharger[j].hotOutlet, tank.bottomInlet[j]) annotation (Line(points={{50,-6},{44,-6},{44,-12},{12,-12}}, color={0,90,170}));
    connect(discharger[j].coldOutlet, sinkPipe[j].inlet) annotation (Line(points={{70,6},{76,6},{76,30},{86,30}}, color={220,80,40}));
    connect(sinkPipe[j].outlet, exchanger[j].inlet) annotation (Line(points={{106,30},{120,30}}, color={220,80,40}));
    connect(exchanger[j].outlet, sinkPump[j].inlet) annotation (Line(points={{140,30},{146,30},{146,-30},{120,-30}}, color={0,90,170}));
    connect(sinkPump[j].outlet, discharger[j].coldInlet) annotation (Line(points={{100,-30},{76,-30},{76,-6},{70,-6}}, color={0,90,170}));
    connect(exchanger[j].heatPort, sink[j].heatPort) annotation (Line(points={{130,40},{130,60},{120,60}}, color={220,80,40}));
  end for;
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,80}})),
    Documentation(info="<html>
<p>A true plant for a controller whose model is <a href=\"modelica://HeatLoop.Plants.IndustryCluster\">IndustryCluster</a>:
it has the same inputs and outputs. Each exchanger's tank side has the same flow as its other side. The pipes' water lies
in one pipe from each source and one to each sink, so delivery follows the pumps with a delay.</p>
</html>"));
end IndustryClusterDetailed;
