within HeatLoop.Validation;
model HeatPump "A heat pump warms a tank from a source at a fixed temperature"
  Components.FixedTemperature source(T=293.15) "At 20 degC";
  Components.HeatPump heatPump(Q_flow=3e5) "Under test";
  Components.HeatSource draw(Q_flow=-1e5) "Under test";
  Components.ClosedTank tank(V=10, UA_loss=0, T_start=323.15) "From 50 degC on";
  output Units.Temperature T = tank.T "Tank";
  output Units.Power P = heatPump.P "Electricity";
  output Units.Power Q_source = -source.heatPort.Q_flow "Heat from the source";
equation
  connect(source.heatPort, heatPump.cold);
  connect(heatPump.hot, tank.heatPort);
  connect(draw.heatPort, tank.heatPort);
  annotation (
    experiment(StopTime=7200, Tolerance=1e-8),
    Documentation(info="<html><p>The tank warms linearly, and the electricity follows half of Carnot's coefficient.</p></html>"));
end HeatPump;
