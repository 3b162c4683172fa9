model Network "Surplus heat in a warm tank preheats the return, and a hot tank lifts it for two consumers in parallel"
  import HeatLoop.Components;
  import HeatLoop.Units;
  parameter Units.Volume V_warm = 300 "Volume of the warm tank";
  parameter Units.Volume V_hot = 200 "Volume of the hot tank";
  input Units.Power Q_demand[2] "Heat demand";
  input Units.Power Q_offered "Surplus heat on offer";
  input Units.Power Q_surplus(min=0) "Surplus heat taken";
  input Units.Power Q_boiler(min=0) "Heat from the electric boiler";
  input Real share(unit="1", min=0, max=0.8, start=0.2) "Share of the supply that bypasses the hot tank";

  Components.MixedTank warm(V=V_warm, n_circuits=1, T_start=325.15) "Warm tank";
  Components.HeatSource surplus(Q_flow=Q_surplus) "Coil for the surplus heat";
  Components.MixedTank hot(V=V_hot, T_start=353.15) "Hot tank";
  Components.Pump pump(V_flow=0.2) "Pump of the boiler's circuit";
  Components.Boiler boiler(Q_flow=Q_boiler, efficiency=0.98, V=2, T_start=353.15) "Electric boiler";
  Components.Bypass bypass(share=share) "Bypass that blends the two tanks' water";
  Components.Manifold manifold "Manifold for supply and return";
  Components.Pipe pipe[2](length={150, 600}, diameter={0.1, 0.15}, UA_loss={50, 250}, each n_cells=2,
    each T_start=348.15) "Pipes to the consumers";
  Components.Substation consumer[2](Q_flow=Q_demand) "The works and the town";

  output Units.Temperature T_warm = warm.T "Temperature of the warm tank";
  output Units.Temperature T_hot = hot.T "Temperature of the hot tank";
  output Units.Temperature T_supply[2] = pipe.outlet.T "Supply temperature at each consumer";
  output Units.Power P_boiler = boiler.Q_fuel "Electricity for the boiler";
  output Units.Power Q_loss = warm.Q_loss + hot.Q_loss + sum(pipe.Q_loss) "Heat lost";
  output Units.Energy E_stored = warm.E + hot.E + boiler.rho*boiler.cp*(boiler.V*(boiler.T - 273.15)
    + sum(pipe[i].V*(sum(pipe[i].T)/pipe[i].n_cells - 273.15) for i in 1:2)) "Heat in all the water";
equation
  connect(surplus.heatPort, warm.heatPort);
  connect(manifold.returnOutlet, warm.inlet[1]);
  connect(warm.outlet[1], bypass.inlet);
  connect(bypass.toComponent, hot.inlet[1]);
  connect(hot.outlet[1], bypass.fromComponent);
  connect(bypass.outlet, manifold.supplyInlet);
  connect(manifold.outlet, pipe.inlet);
  connect(pipe.outlet, consumer.inlet);
  connect(consumer.outlet, manifold.inlet);
  connect(hot.outlet[2], pump.inlet);
  connect(pump.outlet, boiler.inlet);
  connect(boiler.outlet, hot.inlet[2]);
end Network;
