within HeatLoop.Plants;
model TwoPlant "A supplier and a consumer, each coupled by a lumped exchanger to a tank with solar heating"
  extends Interfaces.TwoPlant;
  parameter Units.Volume V_tank = 1000 "Volume of the tank";
  parameter Units.Temperature T_start = 328.15 "Tank at the start";
  parameter Units.ThermalConductance UA_loss = 50 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 288.15 "Temperature around the tank";
  parameter Units.VolumeFlowRate q_tank = 0.05 "Flow from the tank through each exchanger";

  input Units.Power Q_solar(min=0) "Solar heat, straight into the tank";
  output Units.Temperature T_tank = tank.T "Temperature of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above 0 degC";
  output Units.Power Q_loss = tank.Q_loss "Heat that the tank loses";

  Components.LumpedExchanger charger(rho=rho, cp=cp, UA=UA_hex, mean=mean, T_hot_start=T_supplier, T_cold_start=T_start)
    "Heat exchanger that charges the tank" annotation (Placement(transformation(extent={{-76,-10},{-56,10}})));
  Components.Pump chargePump(rho=rho, cp=cp, V_flow=q_tank) "Charging pump"
    annotation (Placement(transformation(extent={{-24,-40},{-44,-20}})));
  Components.MixedTank tank(rho=rho, cp=cp, V=V_tank, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start)
    "Storage tank" annotation (Placement(transformation(extent={{-20,0},{20,40}})));
  Components.HeatSource solar(Q_flow=Q_solar) "Solar collectors" annotation (Placement(transformation(extent={{-40,50},{-20,70}})));
  Components.Pump dischargePump(rho=rho, cp=cp, V_flow=q_tank) "Discharging pump"
    annotation (Placement(transformation(extent={{24,20},{44,40}})));
  Components.LumpedExchanger discharger(rho=rho, cp=cp, UA=UA_hex, mean=mean, T_hot_start=T_start, T_cold_start=T_consumer)
    "Heat exchanger that discharges the tank" annotation (Placement(transformation(extent={{56,-10},{76,10}})));
equation
  T_supplier_return = charger.hotOutlet.T;
  T_consumer_return = discharger.coldOutlet.T;
  connect(supplier.outlet, charger.hotInlet) annotation (Line(points={{-90,10},{-82,10},{-82,6},{-76,6}}, color={220,80,40}));
  connect(tank.outlet[1], chargePump.inlet) annotation (Line(points={{12,30},{18,30},{18,-30},{-24,-30}}, color={0,90,170}));
  connect(chargePump.outlet, charger.coldInlet) annotation (Line(points={{-44,-30},{-50,-30},{-50,-6},{-56,-6}}, color={0,90,170}));
  connect(charger.coldOutlet, tank.inlet[1]) annotation (Line(points={{-56,6},{-50,6},{-50,30},{-12,30}}, color={220,80,40}));
  connect(solar.heatPort, tank.heatPort) annotation (Line(points={{-20,60},{0,60},{0,40}}, color={190,0,0}));
  connect(tank.outlet[2], dischargePump.inlet) annotation (Line(points={{12,30},{24,30}}, color={220,80,40}));
  connect(dischargePump.outlet, discharger.hotInlet) annotation (Line(points={{44,30},{50,30},{50,6},{56,6}}, color={220,80,40}));
  connect(discharger.hotOutlet, tank.inlet[2]) annotation (Line(points={{56,-6},{50,-6},{50,-14},{-18,-14},{-18,30},{-12,30}}, color={0,90,170}));
  connect(consumer.outlet, discharger.coldInlet) annotation (Line(points={{90,-10},{82,-10},{82,-6},{76,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-120,-60},{120,80}})),
    Documentation(info="<html>
<p>The plant of Mdoe (2019). The thesis gives neither the exchangers' volume nor the
initial state: here each side holds 0.05 m<sup>3</sup>, and the tank starts at 55 &deg;C.</p>
</html>"));
end TwoPlant;
