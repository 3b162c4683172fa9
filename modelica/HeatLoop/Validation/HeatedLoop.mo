within HeatLoop.Validation;
model HeatedLoop "A pump, a heater and a dump in a closed loop"
  Components.Pump pump(V_flow=0.01) "Under test";
  Components.Heater heater(V=1, Q_flow=3e5) "Under test";
  Components.Dump dump(V=1, Q_flow=1e5) "Under test";
  output Units.Temperature T_hot = heater.T "After the heater";
  output Units.Temperature T_cold = dump.T "After the dump";
equation
  connect(pump.outlet, heater.inlet);
  connect(heater.outlet, dump.inlet);
  connect(dump.outlet, pump.inlet);
  annotation (
    experiment(StopTime=1000, Tolerance=1e-8),
    Documentation(info="<html><p>The mean temperature rises with the net heat. The difference settles, with a time constant of 50 s, at the mean of both heat flows over m_flow c<sub>p</sub>.</p></html>"));
end HeatedLoop;
