within HeatLoop.Validation;
model MultiportTank "Hot water pushed through the upper half of a cold tank, without stirring"
  Components.Source hot(T=363.15, V_flow=0.1) "Water at 90 degC";
  Components.MultiportTank tank(V=150, n_layers=6, n_circuits=1, inlet_layer={1}, outlet_layer={3}, stirring=0,
    UA_loss=0, T_start=293.15) "Under test";
  output Units.Temperature T_outlet = tank.outlet[1].T "Water pushed out";
  output Units.Temperature T_bottom = tank.T[6] "Below the circuit";
equation
  connect(hot.outlet, tank.inlet[1]);
  annotation (
    experiment(StopTime=2000, Tolerance=1e-8),
    Documentation(info="<html><p>Three mixed volumes in series. The lower half stays cold.</p></html>"));
end MultiportTank;
