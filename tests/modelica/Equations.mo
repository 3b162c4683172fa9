package Equations "Each description ends with the model's values at the start"
  package BaseClasses
    connector Port Real p; flow Real m; stream Real h; end Port;
    model Source parameter Real m, h; Port port; equation port.m = -m; port.h = h; end Source;
    model Sink Port port; Real h = inStream(port.h), H = port.m*actualStream(port.h); equation port.p = 1; port.h = 0; end Sink;
    model Heater Port a, b; equation a.p = b.p; a.m + b.m = 0; b.h = inStream(a.h) + 5; a.h = inStream(b.h) + 5; end Heater;
    connector In = input Real;
    connector Out = output Real;
    block Gain parameter Real k; In u; Out y = k*u; end Gain;
    block Constant parameter Real k; Out y = k; end Constant;
  end BaseClasses;

  model StreamsMix "y = 25; z = 100"
    BaseClasses.Source a(m=1, h=10), b(m=3, h=30);
    BaseClasses.Sink sink;
    output Real y = sink.h, z = sink.H;
  equation
    connect(a.port, sink.port);
    connect(b.port, sink.port);
  end StreamsMix;

  model StreamThroughLevels "y = 20"
    model Two
      BaseClasses.Port a, b;
      BaseClasses.Heater first, second;
    equation
      connect(a, first.a);
      connect(first.b, second.a);
      connect(second.b, b);
    end Two;
    BaseClasses.Source source(m=2, h=10);
    Two two;
    BaseClasses.Sink sink;
    output Real y = sink.h;
  equation
    connect(source.port, two.a);
    connect(two.b, sink.port);
  end StreamThroughLevels;

  model ConnectedSlices "y = 248"
    BaseClasses.Constant two(k=2);
    BaseClasses.Gain gains[3](k={1, 2, 2});
    output Real y = gains.y*{100, 10, 1};
  equation
    connect(two.y, gains[1].u);
    connect(gains[1:2].y, gains[2:3].u);
  end ConnectedSlices;

  model Bus "y = 12"
    expandable connector Signals Real unused; end Signals;
    model Sender Signals bus; BaseClasses.Constant c(k=4); equation connect(c.y, bus.T); end Sender;
    model Receiver Signals bus; BaseClasses.Gain g(k=3); equation connect(bus.T, g.u); end Receiver;
    Sender sender;
    Receiver receiver;
    output Real y = receiver.g.y;
  protected
    Signals between;
  equation
    connect(sender.bus, between);
    connect(between, receiver.bus);
  end Bus;

  model Cardinality "y = 10"
    connector Pin Real v; flow Real i; end Pin;
    model Part
      Pin a, b;
      Real n;
    equation
      a.i = a.v;
      b.i = b.v;
      if cardinality(a) == 1 and cardinality(b) == 0 then n = 10; else n = 0; end if;
    end Part;
    Part one, two;
    output Real y = one.n;
  equation
    connect(one.a, two.a);
  end Cardinality;

  model LeavingLoops "y = 327"
    function first input Real v[:], limit; output Integer n = 0;
    algorithm
      for i in 1:size(v, 1) loop
        if v[i] > limit then break; end if;
        for j in 1:2 loop n := n + 1; if j == 1 then break; end if; end for;
      end for;
    end first;
    function sign7 input Real x; output Real y; algorithm y := 7; if x >= 0 then return; end if; y := -7; end sign7;
    output Real y = 100*first({1, 2, 3, 9, 1}, 5 + time) + 10*first({1, 2, 3}, 2.5 + time) + sign7(time);
  end LeavingLoops;

  model SeveralResults "y = 62"
    function three input Real x; output Real a = x, b = 2*x, c = 3*x; end three;
    Real a, c;
    output Real y = 10*c + a;
  equation
    (a, , c) = three(2 + time);
  end SeveralResults;

  model TwoIterators "y = 12; z = 36"
    parameter Real m[3, 2] = {10*i + j for i in 1:2, j in 1:3};
    output Real y = m[2, 1], z = sum({i, 2*i} for i in 1:3)*{4, 1};
  end TwoIterators;

  model SquareArgument "y = 5"
    function trace input Real A[:, size(A, 1)]; output Real y = sum(A[i, i] for i in 1:size(A, 2)); end trace;
    output Real y = trace([1, 2; 3, 4 + time]);
  end SquareArgument;

  model FunctionAsArgument "y = 11"
    partial function Curve input Real x; output Real y; end Curve;
    function line extends Curve; input Real k = 2; algorithm y := k*x; end line;
    function apply input Curve f; input Real x; output Real y; algorithm y := f(x); end apply;
    output Real y = apply(function line(k=2), 3 + time) + apply(function line(k=5), 1);
  end FunctionAsArgument;

  model OpenSize "y = 7"
    function f input Real x[:]; output Real y; protected Real z[:]; algorithm z := cat(1, x, {3}); y := sum(z) + size(z, 1); end f;
    output Real y = f({1, time});
  end OpenSize;

  model ElementUsesElement "y = 2"
    model A parameter Real k; end A;
    A a[2](k={1, 2*a[1].k});
    output Real y = a[2].k;
  end ElementUsesElement;

  model Precedence "y = 14.5"
    parameter Real a = 2;
    output Real y = -a^2 + 24/a/3*a - (-1) + 2^(-1) + (if not a > 3 and a > 1 or false then 10 else 0) - 1 .* 1;
  end Precedence;

  model AlgorithmOnParts "y = 163"
    record Pair Real a, b; end Pair;
    Pair p[2];
    output Real y(start=100);
  algorithm
    for i in 1:2 loop p[i] := Pair(i, 3*i + time); end for;
    y := y + 10*p[2].b + p[1].b;
  end AlgorithmOnParts;

  model StateOnlyIfCapacity "y = 4"
    parameter Real C = 0;
    output Real y;
  equation
    0 = if C > 0 then C*der(y) + y - 4 else y - 4;
  end StateOnlyIfCapacity;

  model EmptyArrays "y = 1"
    parameter Integer n = 0;
    BaseClasses.Constant none[n](k=fill(1, n));
    Real x[n];
    output Real y = sum(none.y) + product(x) + (if n > 0 then x[1] else 0);
  equation
    der(x) = -x;
  end EmptyArrays;

  model Rounding "y = -2; z = 1.5; w = 2"
    Real x = -2.5 + time/100;
    output Real y = ceil(x), z = mod(x, 2) + 0*rem(x, 2), w = -div(x, 1);
  end Rounding;

  model Pulses "y = 0"
    output Real y(start=0, fixed=true);
    Real x(start=1, fixed=true);
  equation
    der(x) = -3*x;
    der(y) = (if time > 0.1 and time < 0.11 then 100 else 0) + (if x < 0.5 then 1 else 0) + floor(3*x - 0.5);
  end Pulses;
end Equations;
