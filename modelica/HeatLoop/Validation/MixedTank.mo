within HeatLoop.Validation;
model MixedTank "A tank that two streams pass through while it loses heat"
  Components.Source hot(T=363.15, V_flow=0.01) "Water at 90 degC";
  Components.Source cold(T=313.15, V_flow=0.03) "Water at 40 degC";
  Components.MixedTank tank(V=100, UA_loss=5000, T_ambient=283.15, T_start=343.15) "Under test";
  output Units.Temperature T = tank.T "Tank temperature";
  output Units.Energy E = tank.E "Heat stored";
equation
  connect(hot.outlet, tank.inlet[1]);
  connect(cold.outlet, tank.inlet[2]);
  annotation (
    experiment(StopTime=10000, Tolerance=1e-8),
    Documentation(info="<html><p>A first-order approach to the mean of both streams and the surroundings, weighted by conductance.</p></html>"));
end MixedTank;
