within HeatLoop.Validation;
model CounterflowExchanger "An exchanger between two steady streams"
  parameter Integer n_cells = 5 "Number of cells";
  parameter Units.VolumeFlowRate q_cold = 0.02 "Flow on the cold side";
  Components.Source hot(T=363.15, V_flow=0.01) "Water at 90 degC";
  Components.Source cold(T=293.15, V_flow=q_cold) "Water at 20 degC";
  Components.CounterflowExchanger exchanger(UA=83600, V=0.1, n_cells=n_cells) "Under test, with NTU = 2";
  output Units.Temperature T_hot = exchanger.hotOutlet.T "Hot outlet";
  output Units.Temperature T_cold = exchanger.coldOutlet.T "Cold outlet";
equation
  connect(hot.outlet, exchanger.hotInlet);
  connect(cold.outlet, exchanger.coldInlet);
  annotation (
    experiment(StopTime=600, Tolerance=1e-8),
    Documentation(info="<html><p>With more cells, the steady effectiveness tends to that of the NTU formula.</p></html>"));
end CounterflowExchanger;
