within HeatLoop.Validation;
model WalledPipe "The 39 m steel pipe of the University of Liege's test bench"
  parameter Units.Temperature T_start = 289.95 "Temperature at the start";
  parameter Integer n_cells = 100 "Number of cells";
  input Units.Temperature T_in(start=323.15) "Inlet temperature";
  Components.Source source(T=T_in, V_flow=1.245e-3) "At the measured flow";
  Components.WalledPipe pipe(
    length=39, diameter=0.05248, thickness=0.00391, insulation=0.013, n_cells=n_cells, T_ambient=291.15, T_start=T_start)
    "Under test";
  output Units.Temperature T_out = pipe.outlet.T "Outlet temperature";
equation
  connect(source.outlet, pipe.inlet);
  annotation (
    experiment(StopTime=875, Tolerance=1e-8),
    Documentation(info="<html><p>Nothing is fitted: the sizes are the bench's, and the materials a handbook's.</p></html>"));
end WalledPipe;
