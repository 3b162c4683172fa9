within HeatLoop.Validation;
model LumpedExchanger "A lumped exchanger between two steady streams"
  parameter Interfaces.MeanDifference mean = Interfaces.MeanDifference.Underwood "The mean temperature difference";
  Components.Source hot(T=363.15, V_flow=0.01) "Water at 90 degC";
  Components.Source cold(T=293.15, V_flow=0.02) "Water at 20 degC";
  Components.LumpedExchanger exchanger(UA=83600, mean=mean) "Under test, with NTU = 2";
  output Units.Temperature T_hot = exchanger.hotOutlet.T "Hot outlet";
equation
  connect(hot.outlet, exchanger.hotInlet);
  connect(cold.outlet, exchanger.coldInlet);
  annotation (
    experiment(StopTime=200, Tolerance=1e-8),
    Documentation(info="<html><p>Underwood's and Chen's means come close to the NTU formula. The arithmetic mean gives NTU/(1 + NTU (1 + C<sub>r</sub>)/2).</p></html>"));
end LumpedExchanger;
