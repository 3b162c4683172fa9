within HeatLoop.Validation;
model District "Two districts on one source, which settle at a constant load"
  parameter Units.Power Q_flow = 4e6 "Demand of the first district";
  Components.Source source(T=353.15, V_flow=(first.m_flow + second.m_flow)/1000) "Water at 80 degC";
  Components.District first(Q_flow=Q_flow) "Under test";
  Components.District second(Q_flow=2e6, U_loss=0) "Without loss";
  Components.Junction junction "Mixes their returns";
  output Units.Temperature T = first.T "Supply at the first district's consumers";
  output Units.MassFlowRate m_flow = first.m_flow "Flow of the first district";
  output Units.Power Q_loss = first.Q_loss "Heat lost";
  output Units.Power Q_source = junction.outlet.m_flow*4180*(353.15 - junction.outlet.T) "Heat that the water gave up";
equation
  connect(source.outlet, first.inlet);
  connect(source.outlet, second.inlet);
  connect(first.outlet, junction.inlet);
  connect(second.outlet, junction.branch);
  annotation (
    experiment(StopTime=200000, Tolerance=1e-8),
    Documentation(info="<html><p>T &minus; T_ground tends to 72 K times (1 + UA/(12 m_flow c<sub>p</sub>))<sup>&minus;12</sup>,
and Q_source to the two demands plus Q_loss.</p></html>"));
end District;
