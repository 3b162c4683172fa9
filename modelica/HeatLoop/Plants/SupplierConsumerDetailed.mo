within HeatLoop.Plants;
model SupplierConsumerDetailed "SupplierConsumer with a stratified tank, long pipes and fouled exchangers"
  extends Interfaces.SupplierConsumer;
  parameter Units.Volume V_tank = 1000 "Volume of the tank";
  parameter Integer n_layers(min=2) = 5 "Layers of the tank";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 268.15 "Temperature around the tank and the pipes";
  parameter Real fouling(unit="1", min=0, max=0.99) = 0.2 "Share of each exchanger's conductance that is lost";
  parameter Units.Length length = 50 "Of the pipe from the supplier, and of that to the consumer";
  parameter Units.Length diameter = 0.4 "Of the pipes";
  parameter Integer n_pipe_cells(min=1) = 6 "Cells in each pipe";

  input Units.VolumeFlowRate q_hot(min=0.001, max=0.3, start=0.3) "Flow from the tank to the consumer's exchanger";
  output Units.Temperature T_tank = tank.T[1] "Temperature at the top of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above 0 degC";

  Components.WalledPipe supplierPipe(
    rho=rho, cp=cp, length=length, diameter=diameter, T_ambient=T_ambient, T_start=T_start, n_cells=n_pipe_cells)
    "From the supplier" annotation (Placement(transformation(extent={{-102,20},{-82,40}})));
  Components.FouledExchanger charger(
    rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start, m_flow_nominal=rho*q_supplier, fouling=fouling)
    "From the supplier's loop to the tank" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Components.Pump chargePump(rho=rho, cp=cp, V_flow=q_supplier) "From the tank to the supplier's exchanger"
    annotation (Placement(transformation(extent={{-20,-40},{-40,-20}})));
  Components.StratifiedTank tank(
    rho=rho, cp=cp, V=V_tank, n_layers=n_layers, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start)
    "The store" annotation (Placement(transformation(extent={{-20,-20},{20,20}})));
  Components.Pump dischargePump(rho=rho, cp=cp, V_flow=q_hot) "From the tank to the consumer's exchanger"
    annotation (Placement(transformation(extent={{20,20},{40,40}})));
  Components.FouledExchanger discharger(
    rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start, m_flow_nominal=rho*q_supplier, fouling=fouling)
    "From the tank to the consumer's loop" annotation (Placement(transformation(extent={{46,-10},{66,10}})));
  Components.WalledPipe consumerPipe(
    rho=rho, cp=cp, length=length, diameter=diameter, T_ambient=T_ambient, T_start=T_start, n_cells=n_pipe_cells)
    "To the consumer" annotation (Placement(transformation(extent={{58,36},{78,56}})));
equation
  connect(supplier.outlet, supplierPipe.inlet) annotation (Line(points={{-110,30},{-102,30}}, color={220,80,40}));
  connect(supplierPipe.outlet, charger.hotInlet) annotation (Line(points={{-82,30},{-76,30},{-76,6},{-70,6}}, color={220,80,40}));
  connect(charger.hotOutlet, dump.inlet) annotation (Line(points={{-70,-6},{-76,-6},{-76,-30},{-80,-30}}, color={0,90,170}));
  connect(tank.bottomOutlet[1], chargePump.inlet) annotation (Line(points={{-12,-12},{-16,-12},{-16,-30},{-20,-30}}, color={0,90,170}));
  connect(chargePump.outlet, charger.coldInlet) annotation (Line(points={{-40,-30},{-44,-30},{-44,-6},{-50,-6}}, color={0,90,170}));
  connect(charger.coldOutlet, tank.topInlet[1]) annotation (Line(points={{-50,6},{-44,6},{-44,12},{-12,12}}, color={220,80,40}));
  connect(tank.topOutlet[1], dischargePump.inlet) annotation (Line(points={{12,12},{16,12},{16,30},{20,30}}, color={220,80,40}));
  connect(dischargePump.outlet, discharger.hotInlet) annotation (Line(points={{40,30},{42,30},{42,6},{46,6}}, color={220,80,40}));
  connect(discharger.hotOutlet, tank.bottomInlet[1]) annotation (Line(points={{46,-6},{42,-6},{42,-12},{12,-12}}, color={0,90,170}));
  connect(discharger.coldOutlet, consumerPipe.inlet) annotation (Line(points={{66,6},{70,6},{70,24},{54,24},{54,46},{58,46}}, color={220,80,40}));
  connect(consumerPipe.outlet, peak.inlet) annotation (Line(points={{78,46},{80,46},{80,30},{84,30}}, color={220,80,40}));
  connect(consumerPump.outlet, discharger.coldInlet) annotation (Line(points={{100,-30},{80,-30},{80,-6},{66,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,60}})),
    Documentation(info="<html>
<p>A true plant for a controller whose model is <a href=\"modelica://HeatLoop.Plants.SupplierConsumer\">SupplierConsumer</a>:
it has the same inputs and outputs. The tank's sensor sits at the top.</p>
</html>"));
end SupplierConsumerDetailed;
