within HeatLoop.Validation;
model Pipe "A temperature step through a pipe with loss"
  parameter Units.ThermalConductance UA_loss = 2000 "Conductance to the surroundings";
  Components.Source source(T=353.15, V_flow=0.01) "Water at 80 degC";
  Components.Pipe pipe(length=100, diameter=0.15, n_cells=6, UA_loss=UA_loss, T_ambient=293.15, T_start=293.15) "Under test";
  output Units.Temperature T = pipe.outlet.T "Outlet temperature";
equation
  connect(source.outlet, pipe.inlet);
  annotation (
    experiment(StopTime=1000, Tolerance=1e-8),
    Documentation(info="<html><p>The response is an Erlang distribution of order 6, scaled by (1 + UA_loss/(6 m_flow c<sub>p</sub>))<sup>&minus;6</sup>.</p></html>"));
end Pipe;
