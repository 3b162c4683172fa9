within HeatLoop.Validation;
model SectionedExchanger "A sectioned exchanger between two steady streams"
  parameter Integer n_sections = 3 "Number of sections";
  parameter Boolean counterflow = true "False for parallel flow";
  parameter Boolean wall = true "Whether the wall stores heat";
  Components.Source hot(T=343.15, V_flow=1.5e-4) "Water at 70 degC";
  Components.Source cold(T=303.15, V_flow=1.5e-4) "Water at 30 degC";
  Components.SectionedExchanger exchanger(UA=1003.2, n_sections=n_sections, counterflow=counterflow, wall=wall)
    "Under test, with NTU = 1.6";
  output Units.Temperature T_hot = exchanger.hotOutlet.T "Hot outlet";
  output Units.Temperature T_cold = exchanger.coldOutlet.T "Cold outlet";
equation
  connect(hot.outlet, exchanger.hotInlet);
  connect(cold.outlet, exchanger.coldInlet);
  annotation (
    experiment(StopTime=120, Tolerance=1e-8),
    Documentation(info="<html><p>In counterflow the steady effectiveness is 1.6/2.6, with or without the wall.</p></html>"));
end SectionedExchanger;
