within HeatLoop.Validation;
model Coil "A stream through a coil of cells and through a steady coil, both at a fixed temperature"
  Components.Source source[2](each T=353.15, each V_flow=0.01) "Water at 80 degC";
  Components.FixedTemperature wall(T=293.15) "At 20 degC";
  Components.Coil coil(UA=83600, V=0.1, n_cells=4) "Under test, with NTU = 2";
  Components.SteadyCoil steady(UA=83600) "Under test, with NTU = 2";
  output Units.Temperature T_coil = coil.outlet.T "Outlet of the cells";
  output Units.Temperature T_steady = steady.outlet.T "Outlet of the steady coil";
  output Units.Power Q_wall = wall.heatPort.Q_flow "Heat from both";
equation
  connect(source[1].outlet, coil.inlet);
  connect(source[2].outlet, steady.inlet);
  connect(coil.heatPort, wall.heatPort);
  connect(steady.heatPort, wall.heatPort);
  annotation (
    experiment(StopTime=200, Tolerance=1e-8),
    Documentation(info="<html><p>The outlets keep (1 + 2/4)<sup>&minus;4</sup> and e<sup>&minus;2</sup> of the difference.</p></html>"));
end Coil;
