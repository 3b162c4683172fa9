within HeatLoop.Plants;
model HeatPumpStore "A heat pump on lukewarm waste water and a gas boiler, both feeding a tank"
  extends Interfaces.Water;
  parameter Units.Volume V_tank = 300 "Volume of the tank";
  parameter Units.Temperature T_start = 338.15 "Tank at the start";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance of the tank to its surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature around the tank";
  parameter Real boiler_efficiency(unit="1") = 0.92 "Heat over gas";

  input Units.Temperature T_source "Temperature of the waste water";
  input Units.Power Q_demand "Heat demand";
  input Units.Power Q_heat_pump(min=0) "Heat from the heat pump";
  input Units.Power Q_boiler(min=0) "Heat from the boiler";

  output Units.Temperature T_tank = tank.T "Temperature of the tank";
  output Units.Energy E_stored = tank.E "Heat in the tank, above 0 degC";
  output Units.Power P_electric = heatPump.P "Electricity for the heat pump";
  output Units.Power Q_gas = Q_boiler/boiler_efficiency "Gas burnt";
  output Units.Power Q_loss = tank.Q_loss "Heat that the tank loses";
  output Real COP(unit="1", nominal=3) = heatPump.COP "Coefficient of performance";

  Components.FixedTemperature source(T=T_source) "Waste water"
    annotation (Placement(transformation(extent={{-90,-10},{-70,10}})));
  Components.HeatPump heatPump(Q_flow=Q_heat_pump) "Heat pump" annotation (Placement(transformation(extent={{-50,-10},{-30,10}})));
  Components.HeatSource others(Q_flow=Q_boiler - Q_demand) "Boiler and demand"
    annotation (Placement(transformation(extent={{-50,30},{-30,50}})));
  Components.ClosedTank tank(rho=rho, cp=cp, V=V_tank, UA_loss=UA_loss, T_ambient=T_ambient, T_start=T_start)
    "Storage tank" annotation (Placement(transformation(extent={{-20,-60},{20,-20}})));
equation
  connect(source.heatPort, heatPump.cold) annotation (Line(points={{-70,0},{-50,0}}, color={190,0,0}));
  connect(heatPump.hot, tank.heatPort) annotation (Line(points={{-30,0},{0,0},{0,-20}}, color={190,0,0}));
  connect(others.heatPort, tank.heatPort) annotation (Line(points={{-30,40},{0,40},{0,-20}}, color={190,0,0}));
  annotation (Documentation(info="<html>
<p>A hotter tank stores more, but lowers the heat pump's COP. The waste water is plentiful: taking heat does not cool it.</p>
</html>"));
end HeatPumpStore;
