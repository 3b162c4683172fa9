within HeatLoop.Plants;
model SupplierConsumer "One supplier and one consumer of heat, each coupled to a tank by an exchanger"
  extends Interfaces.SupplierConsumer;
  parameter Units.Volume V_tank = 1000 "Volume of the tank";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 268.15 "Temperature around the tank";

  input Units.VolumeFlowRate q_hot(min=0.001, max=0.3, start=0.3) "Flow from the tank to the consumer's exchanger";
  output Units.Temperature T_tank = tank.T "Temperature of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above 0 degC";

  Components.CounterflowExchanger charger(rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start)
    "Heat exchanger that charges the tank" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Components.Pump chargePump(rho=rho, cp=cp, V_flow=q_supplier) "Charging pump"
    annotation (Placement(transformation(extent={{-20,-40},{-40,-20}})));
  Components.MixedTank tank(rho=rho, cp=cp, V=V_tank, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start)
    "Storage tank" annotation (Placement(transformation(extent={{-20,0},{20,40}})));
  Components.Pump dischargePump(rho=rho, cp=cp, V_flow=q_hot) "Discharging pump"
    annotation (Placement(transformation(extent={{24,20},{44,40}})));
  Components.CounterflowExchanger discharger(rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start)
    "Heat exchanger that discharges the tank" annotation (Placement(transformation(extent={{54,-10},{74,10}})));
equation
  connect(supplier.outlet, charger.hotInlet) annotation (Line(points={{-110,30},{-76,30},{-76,6},{-70,6}}, color={220,80,40}));
  connect(charger.hotOutlet, dump.inlet) annotation (Line(points={{-70,-6},{-76,-6},{-76,-30},{-80,-30}}, color={0,90,170}));
  connect(tank.outlet[1], chargePump.inlet) annotation (Line(points={{12,30},{18,30},{18,-30},{-20,-30}}, color={0,90,170}));
  connect(chargePump.outlet, charger.coldInlet) annotation (Line(points={{-40,-30},{-44,-30},{-44,-6},{-50,-6}}, color={0,90,170}));
  connect(charger.coldOutlet, tank.inlet[1]) annotation (Line(points={{-50,6},{-44,6},{-44,30},{-12,30}}, color={220,80,40}));
  connect(tank.outlet[2], dischargePump.inlet) annotation (Line(points={{12,30},{24,30}}, color={220,80,40}));
  connect(dischargePump.outlet, discharger.hotInlet) annotation (Line(points={{44,30},{48,30},{48,6},{54,6}}, color={220,80,40}));
  connect(discharger.hotOutlet, tank.inlet[2]) annotation (Line(points={{54,-6},{48,-6},{48,-14},{-18,-14},{-18,30},{-12,30}}, color={0,90,170}));
  connect(discharger.coldOutlet, peak.inlet) annotation (Line(points={{74,6},{80,6},{80,30},{84,30}}, color={220,80,40}));
  connect(consumerPump.outlet, discharger.coldInlet) annotation (Line(points={{100,-30},{80,-30},{80,-6},{74,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,60}})),
    Documentation(info="<html>
<p>The plant of Thombre et al. (2020): 25 states with five cells.</p>
<p>The paper leaves two readings open. Here its 3000 kW/K is a whole exchanger's, and every cell and each of
the four loop volumes holds 0.2 m<sup>3</sup>. The consumer's two volumes use that loop's own flow, q_cold.</p>
</html>"));
end SupplierConsumer;
