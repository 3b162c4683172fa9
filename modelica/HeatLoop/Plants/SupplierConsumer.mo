within HeatLoop.Plants;
model SupplierConsumer "One supplier and one consumer of heat, each coupled to a tank by an exchanger"
  extends Interfaces.Water;
  parameter Units.Volume V_tank = 1000 "Volume of the tank";
  parameter Units.ThermalConductance UA_hex = 3e6 "Conductance of each whole exchanger";
  parameter Integer n_cells(min=1) = 5 "Cells in each exchanger";
  parameter Units.Temperature T_start = 343.78 "Every temperature at the start";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 268.15 "Temperature around the tank";
  parameter Units.VolumeFlowRate q_supplier = 0.3 "Flow on both sides of the supplier's exchanger";

  input Units.Power Q_supply "Surplus heat from the supplier";
  input Units.Power Q_demand "Heat that the consumer takes";
  input Units.Power Q_dump(min=0, max=1e7) "Heat dumped";
  input Units.Power Q_peak(min=0, max=1e7) "Peak heat";
  input Units.VolumeFlowRate q_hot(min=0.001, max=0.3, start=0.3) "Flow from the tank to the consumer's exchanger";
  input Units.VolumeFlowRate q_cold(min=0.001, max=0.3, start=0.3) "Flow in the consumer's loop";

  output Units.Temperature T_tank = tank.T "Tank";
  output Units.Temperature T_supplier_process = supplier.T "Water leaving the supplier";
  output Units.Temperature T_supplier_return = dump.T "Water returning to the supplier, after dumping";
  output Units.Temperature T_consumer_process = consumer.T "Water leaving the consumer";
  output Units.Temperature T_consumer_return = peak.T "Water going to the consumer, after peak heating";
  output Units.Energy E_stored = tank.E "Heat in the tank, above 0 degC";

  Components.Heater supplier(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_supply) "The supplier's process"
    annotation (Placement(transformation(extent={{-130,20},{-110,40}})));
  Components.Dump dump(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_dump) "Cooler on the way back"
    annotation (Placement(transformation(extent={{-80,-40},{-100,-20}})));
  Components.Pump supplierPump(rho=rho, cp=cp, V_flow=q_supplier) "Pump of the supplier's loop"
    annotation (Placement(transformation(extent={{-110,-40},{-130,-20}})));
  Components.CounterflowExchanger charger(rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start)
    "From the supplier's loop to the tank" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Components.Pump chargePump(rho=rho, cp=cp, V_flow=q_supplier) "From the tank to the supplier's exchanger"
    annotation (Placement(transformation(extent={{-20,-40},{-40,-20}})));
  Components.MixedTank tank(rho=rho, cp=cp, V=V_tank, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start)
    "The store" annotation (Placement(transformation(extent={{-20,0},{20,40}})));
  Components.Pump dischargePump(rho=rho, cp=cp, V_flow=q_hot) "From the tank to the consumer's exchanger"
    annotation (Placement(transformation(extent={{24,20},{44,40}})));
  Components.CounterflowExchanger discharger(rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start)
    "From the tank to the consumer's loop" annotation (Placement(transformation(extent={{54,-10},{74,10}})));
  Components.Heater peak(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_peak) "Peak boiler"
    annotation (Placement(transformation(extent={{84,20},{104,40}})));
  Components.Dump consumer(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_demand) "The consumer's process"
    annotation (Placement(transformation(extent={{114,20},{134,40}})));
  Components.Pump consumerPump(rho=rho, cp=cp, V_flow=q_cold) "Pump of the consumer's loop"
    annotation (Placement(transformation(extent={{120,-40},{100,-20}})));
equation
  connect(supplier.outlet, charger.hotInlet) annotation (Line(points={{-110,30},{-76,30},{-76,6},{-70,6}}, color={220,80,40}));
  connect(charger.hotOutlet, dump.inlet) annotation (Line(points={{-70,-6},{-76,-6},{-76,-30},{-80,-30}}, color={0,90,170}));
  connect(dump.outlet, supplierPump.inlet) annotation (Line(points={{-100,-30},{-110,-30}}, color={0,90,170}));
  connect(supplierPump.outlet, supplier.inlet) annotation (Line(points={{-130,-30},{-140,-30},{-140,30},{-130,30}}, color={0,90,170}));
  connect(tank.outlet[1], chargePump.inlet) annotation (Line(points={{12,30},{18,30},{18,-30},{-20,-30}}, color={0,90,170}));
  connect(chargePump.outlet, charger.coldInlet) annotation (Line(points={{-40,-30},{-44,-30},{-44,-6},{-50,-6}}, color={0,90,170}));
  connect(charger.coldOutlet, tank.inlet[1]) annotation (Line(points={{-50,6},{-44,6},{-44,30},{-12,30}}, color={220,80,40}));
  connect(tank.outlet[2], dischargePump.inlet) annotation (Line(points={{12,30},{24,30}}, color={220,80,40}));
  connect(dischargePump.outlet, discharger.hotInlet) annotation (Line(points={{44,30},{48,30},{48,6},{54,6}}, color={220,80,40}));
  connect(discharger.hotOutlet, tank.inlet[2]) annotation (Line(points={{54,-6},{48,-6},{48,-14},{-18,-14},{-18,30},{-12,30}}, color={0,90,170}));
  connect(discharger.coldOutlet, peak.inlet) annotation (Line(points={{74,6},{80,6},{80,30},{84,30}}, color={220,80,40}));
  connect(peak.outlet, consumer.inlet) annotation (Line(points={{104,30},{114,30}}, color={220,80,40}));
  connect(consumer.outlet, consumerPump.inlet) annotation (Line(points={{134,30},{142,30},{142,-30},{120,-30}}, color={0,90,170}));
  connect(consumerPump.outlet, discharger.coldInlet) annotation (Line(points={{100,-30},{80,-30},{80,-6},{74,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,60}})),
    Documentation(info="<html>
<p>The plant of Thombre et al., <i>Processes</i> 8, 194 (2020): 25 states with five cells.</p>
<p>The paper leaves two readings open. Here its 3000 kW/K is a whole exchanger's, and every cell and each of
the four loop volumes holds 0.2 m<sup>3</sup>. The consumer's two volumes use that loop's own flow, q_cold.</p>
<p>The supplier's heat always enters and the consumer's always leaves, so a shortage shows as a
temperature that is too low, and a glut as one that is too high.</p>
</html>"));
end SupplierConsumer;
