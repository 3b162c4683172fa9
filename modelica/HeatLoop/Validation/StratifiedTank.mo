within HeatLoop.Validation;
model StratifiedTank "Hot water pushed into a cold tank from the top, without stirring"
  Components.Source hot(T=363.15, V_flow=0.1) "Water at 90 degC";
  Components.Source idle(T=293.15, V_flow=0) "No discharge";
  Components.StratifiedTank tank(V=100, n_layers=4, stirring=0, UA_loss=0, T_start=293.15) "Under test";
  output Units.Temperature T_top = tank.T[1] "Top layer";
  output Units.Temperature T_bottom = tank.bottomOutlet[1].T "Water pushed out";
equation
  connect(hot.outlet, tank.topInlet[1]);
  connect(idle.outlet, tank.bottomInlet[1]);
  annotation (
    experiment(StopTime=2000, Tolerance=1e-8),
    Documentation(info="<html><p>Four mixed volumes in series: the outlet follows an Erlang distribution.</p></html>"));
end StratifiedTank;
