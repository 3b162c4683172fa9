within HeatLoop.Validation;
model FouledExchanger "A fouled exchanger at half its nominal flows"
  Components.Source hot(T=363.15, V_flow=0.01) "Water at 90 degC";
  Components.Source cold(T=293.15, V_flow=0.01) "Water at 20 degC";
  Components.FouledExchanger exchanger(UA=2e5, V=0.1, m_flow_nominal=20, fouling=0.2) "Under test";
  output Units.Temperature T_hot = exchanger.hotOutlet.T "Hot outlet";
equation
  connect(hot.outlet, exchanger.hotInlet);
  connect(cold.outlet, exchanger.coldInlet);
  annotation (
    experiment(StopTime=600, Tolerance=1e-8),
    Documentation(info="<html><p>The conductance is UA/(2<sup>0.7</sup> + 0.25).</p></html>"));
end FouledExchanger;
