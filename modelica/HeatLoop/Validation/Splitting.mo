within HeatLoop.Validation;
model Splitting "A stream that is split and joined, and then partly led past a boiler"
  Components.Source cold(T=313.15, V_flow=0.01) "Water at 40 degC";
  Components.Splitter splitter(share=0.25) "Under test";
  Components.Heater heater(Q_flow=2.09e5, V=0.05) "In the branch";
  Components.Junction junction "Under test";
  Components.Bypass bypass(share=0.6) "Under test";
  Components.Boiler boiler(Q_flow=4.18e5, V=0.05, efficiency=0.8) "Under test";
  output Units.Temperature T_branch = heater.T "20 K warmer than the source";
  output Units.Temperature T_boiler = boiler.T "25 K warmer than the junction";
  output Units.Temperature T_outlet = bypass.outlet.T "15 K warmer than the source";
  output Units.MassFlowRate m_flow = bypass.outlet.m_flow "That of the source";
  output Units.Power Q_fuel = boiler.Q_fuel "The boiler's heat over its efficiency";
equation
  connect(cold.outlet, splitter.inlet);
  connect(splitter.outlet, junction.inlet);
  connect(splitter.branch, heater.inlet);
  connect(heater.outlet, junction.branch);
  connect(junction.outlet, bypass.inlet);
  connect(bypass.toComponent, boiler.inlet);
  connect(boiler.outlet, bypass.fromComponent);
  annotation (
    experiment(StopTime=600, Tolerance=1e-8),
    Documentation(info="<html><p>Each stream settles at its heat over m_flow c<sub>p</sub>.</p></html>"));
end Splitting;
