within HeatLoop.Validation;
model ParallelBranches "Two loads on a manifold, one of them behind a three-way valve"
  Components.Source hot(T=353.15, V_flow=0) "Water at 80 degC. The branches set the flow";
  Components.Manifold manifold "Under test";
  Components.ThreeWayValve valve(opening=0.25) "Under test";
  Components.Pump pump[2](V_flow={0.01, 0.02}) "One in each branch";
  Components.Dump load[2](Q_flow={4.18e5, 8.36e5}, each V=0.05) "Each cools its own flow by 10 K";
  output Units.Temperature T_mixed = valve.outlet.T "50 degC";
  output Units.Temperature T_return = manifold.returnOutlet.T "60 degC";
  output Units.MassFlowRate m_flow = manifold.returnOutlet.m_flow "15 kg/s";
equation
  connect(hot.outlet, manifold.supplyInlet);
  connect(pump.outlet, load.inlet);
  connect(manifold.outlet[1], pump[1].inlet);
  connect(load[1].outlet, manifold.inlet[1]);
  connect(manifold.outlet[2], valve.supplyInlet);
  connect(valve.outlet, pump[2].inlet);
  connect(load[2].outlet, valve.inlet);
  connect(valve.returnOutlet, manifold.inlet[2]);
  annotation (
    experiment(StopTime=600, Tolerance=1e-8),
    Documentation(info="<html><p>The valve draws a quarter of its circuit's flow, and so cools that by 40 K.</p></html>"));
end ParallelBranches;
