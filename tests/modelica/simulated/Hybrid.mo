package Hybrid "Events, nonlinear loops and tied states. Each description states values from a closed form"
  model Thermostat "T = 335 at t = 17, starts = 2 at t = 17"
    output Real T(start=330, fixed=true);
    Boolean on(start=true, fixed=true);
    output Integer starts(start=0, fixed=true);
  equation
    der(T) = if on then 1 else -1;
    on = T < 333 or pre(on) and T < 336;
    when on then
      starts = pre(starts) + 1;
    end when;
    annotation (experiment(StopTime=17));
  end Thermostat;

  model Elsewhen "T = 334 at t = 8, mode = 0 at t = 8"
    output Real T(start=330, fixed=true);
    output Integer mode(start=1, fixed=true);
  equation
    der(T) = 2*mode - 1;
    when T > 336 then
      mode = 0;
    elsewhen T < 333 then
      mode = 1;
    end when;
    annotation (experiment(StopTime=17));
  end Elsewhen;

  model FirstBranchWins "y = 1 at t = 2"
    output Real y(start=0, fixed=true);
  equation
    when time > 1 then
      y = 1;
    elsewhen time > 1 then
      y = 2;
    end when;
    annotation (experiment(StopTime=2));
  end FirstBranchWins;

  model TrueFromTheStart "y = 5 at t = 1, z = 7 at t = 1"
    output Real y(start=5, fixed=true), z;
  equation
    when time > -1 then
      y = 6;
    end when;
    when {initial(), time > 9} then
      z = 7 + time;
    end when;
  end TrueFromTheStart;

  model Sampler "held = 6 at t = 7, ticks = 3 at t = 7"
    Real x(start=0, fixed=true);
    output Real held(start=-1, fixed=true);
    output Integer ticks(start=0, fixed=true);
  equation
    der(x) = 1;
    when sample(0, 3) then
      held = x;
      ticks = pre(ticks) + 1;
    end when;
    annotation (experiment(StopTime=7));
  end Sampler;

  model LateSampler "ticks = 2 at t = 7"
    output Integer ticks(start=0, fixed=true);
  algorithm
    when sample(4.5, 2) then
      ticks := ticks + 1;
    end when;
    annotation (experiment(StopTime=7));
  end LateSampler;

  model SamplerFromAFoundStart "last = 5 at t = 6"
    parameter Real first(fixed=false);
    output Real last(start=0, fixed=true);
  initial equation
    first = time;
  equation
    when sample(first + 2.5, 2.5) then
      last = time;
    end when;
    annotation (experiment(StopTime=6));
  end SamplerFromAFoundStart;

  model Batches "level = 0.5 at t = 7, emptied = 3 at t = 7"
    output Real level(start=0, fixed=true), emptied(start=0, fixed=true);
  equation
    der(level) = 0.5;
    when level > 1 then
      reinit(level, 0);
      emptied = pre(emptied) + pre(level);
    end when;
    annotation (experiment(StopTime=7));
  end Batches;

  model Chain "One event sets off the next at once. c = 2 at t = 3"
    Boolean a = time > 2, b(start=false, fixed=true);
    output Real c(start=0, fixed=true);
  equation
    when edge(a) then
      b = true;
    end when;
    when change(b) then
      c = time;
    end when;
    annotation (experiment(StopTime=3));
  end Chain;

  model LeastRunTime "E = 6.5 at t = 10"
    Real stop(start=-1, fixed=true);
    output Real E(start=0, fixed=true);
  equation
    when time > 1.5 and time < 3 or time > 8 then
      stop = time + 4.5;
    end when;
    der(E) = if time < pre(stop) then 1 else 0;
    annotation (experiment(StopTime=10));
  end LeastRunTime;

  model LatchInAnAlgorithm "top = 1 at t = 5"
    output Integer top(start=0, fixed=true);
  algorithm
    if sin(time) > 0.9 then
      top := 1;
    end if;
    annotation (experiment(StopTime=5));
  end LatchInAnAlgorithm;

  model InitialEarlierValue "y = 4 at t = 0.5"
    Real kept;
    output Real y = kept + 0*time;
  initial equation
    pre(kept) = 4;
  equation
    when time > 0.7 then
      kept = 2*pre(kept);
    end when;
  end InitialEarlierValue;

  model PumpAgainstPipes "q = 3 at t = 1, q1 = 2 at t = 1, q = -3 at t = 3"
    output Real q, q1;
    Real q2, dp;
  equation
    dp = 13*(2 - time) - q*abs(q);
    dp = q1*abs(q1);
    dp = 4*q2*abs(q2);
    q = q1 + q2;
    annotation (experiment(StopTime=3));
  end PumpAgainstPipes;

  model LogMean "With an NTU of ln 2, T_out = 330 at t = 1"
    output Real T_out(start=340);
    Real Q;
  equation
    Q = 4180*(360 - T_out);
    Q = 4180*log(2)*((360 - 300) - (T_out - 300))/log((360 - 300)/(T_out - 300));
  end LogMean;

  model Radiation "T = 400 at t = 1"
    output Real T(start=300);
  equation
    5e-8*(T^4 - 300^4) + 10*(T - 300) = 1875*time;
  end Radiation;

  model SteadyRadiation "T = 400 at t = 0"
    output Real T(start=350);
  initial equation
    der(T) = 0;
  equation
    1e3*der(T) = 875 - 5e-8*(T^4 - 300^4);
  end SteadyRadiation;

  model RootByItsStart "y = -2 at t = 0"
    Real x(start=-1);
    output Real y;
  equation
    y = x + 0*time;
    y*x = 4 + time;
  end RootByItsStart;

  model LoopInTheDynamics "x = 0.25 at t = 1"
    output Real x(start=1, fixed=true);
    Real q(start=1);
  equation
    q*abs(q) = x;
    der(x) = -q;
  end LoopInTheDynamics;

  model LoopsInARow "b = 2 at t = 1"
    Real a(start=1);
    output Real b(start=1);
  equation
    a^3 + a = 68*time;
    b^3 + b = 2*a + 2;
  end LoopsInARow;

  model CheckValve "q = 0 at t = 0.5, q = 1 at t = 2"
    output Real q;
    Real s, dp;
  equation
    q = if s > 0 then s else 0;
    dp = if s > 0 then 0 else s;
    dp + q = time - 1;
    annotation (experiment(StopTime=2));
  end CheckValve;

  model ThreeRigid "T[3] = 302 at t = 6, Q[2] = 1500 at t = 6"
    output Real T[3](start={300, 0, 0}, fixed={true, false, false}), Q[2];
  equation
    1000*der(T[1]) = 3000 - Q[1];
    3500*der(T[2]) = Q[1] - Q[2];
    4500*der(T[3]) = Q[2];
    T[1] = T[2];
    T[3] = T[2];
    annotation (experiment(StopTime=6));
  end ThreeRigid;

  model RigidByEnergy "The fixed start is that of the second. T = 311 at t = 3"
    Real U1, U2(start=620, fixed=true), Q;
    output Real T;
  equation
    der(U1) = 1 - Q;
    der(U2) = Q;
    U1 = T;
    U2 = 2*T;
    annotation (experiment(StopTime=3));
  end RigidByEnergy;

  model PrescribedTemperature "Q = 60 at t = 3"
    Real T;
    output Real Q;
  equation
    10*der(T) = Q;
    T = 300 + time^2;
    annotation (experiment(StopTime=3));
  end PrescribedTemperature;

  model TwiceDifferentiated "a = 12 at t = 2"
    Real s, v;
    output Real a;
  equation
    der(s) = v;
    der(v) = a;
    s = time^3;
    annotation (experiment(StopTime=2));
  end TwiceDifferentiated;

  model SearchLoop "y = 3 at t = 2.5"
    function position
      input Real edges[:], u;
      output Real i;
    protected
      Integer k = 1;
    algorithm
      while k < size(edges, 1) and u > edges[k] loop
        k := k + 1;
      end while;
      i := k;
    end position;
    output Real y = position({1, 2, 3, 4}, time);
    annotation (experiment(StopTime=5));
  end SearchLoop;
  model Latch "An algorithm that leaves a Boolean alone keeps its value: x = 1.5 at t = 2.5"
    Boolean on(start=false, fixed=true);
    Real x(start=0, fixed=true);
  algorithm
    if time > 1 and time < 2 then
      on := true;
    end if;
  equation
    der(x) = if on then 1 else 0;
  end Latch;
end Hybrid;
