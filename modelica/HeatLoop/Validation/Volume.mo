within HeatLoop.Validation;
model Volume "A temperature step through a volume"
  Components.Source source(T=353.15, V_flow=0.01) "Water at 80 degC";
  Components.Volume volume(V=1, T_start=293.15) "Under test";
  output Units.Temperature T = volume.outlet.T "Outlet temperature";
equation
  connect(source.outlet, volume.inlet);
  annotation (
    experiment(StopTime=600, Tolerance=1e-8),
    Documentation(info="<html><p>A first-order lag with the time constant V/V_flow = 100 s.</p></html>"));
end Volume;
