within HeatLoop.Validation;
model Loops "A source's loop and a sink's loop on a tank that settles"
  Components.SourceLoop source(V_flow=0.02, UA=2e5, Q_supply=1e6, Q_dump=2e5, T_start=350) "Under test";
  Components.SinkLoop sink(V_flow=0.02, UA_tank=2e5, UA_sink=1e5) "Under test";
  Components.ClosedTank tank(V=1, UA_loss=0, T_start=350) "Under test";
  output Units.Temperature T_tank = tank.T "Tank";
  output Units.Temperature T_return = source.dump.T "Back to the source";
equation
  connect(source.heatPort, tank.heatPort);
  connect(sink.heatPort, tank.heatPort);
  annotation (
    experiment(StopTime=20000, Tolerance=1e-8),
    Documentation(info="<html><p>In the end 0.8 MW pass each exchanger, and their effectiveness gives every temperature.</p></html>"));
end Loops;
