package Redeclaration "Each description ends with the model's values at the start"
  package BaseClasses
    partial model Source parameter Real p = 1, q = 1; Real y; end Source;
    model Plain extends Source; equation y = 10*p + q; end Plain;
    model Double extends Source; equation y = 200 + 10*p + q; end Double;
    model Triple extends Source(q=5); equation y = 300 + 10*p + q; end Triple;
    partial package Medium
      constant Real cp = 1;
      constant Real twice = 2*cp;
      constant Integer n = 1;
      replaceable record State end State;
      replaceable partial function state input Real T; output State s; end state;
      replaceable partial function enthalpy input State s; output Real h; end enthalpy;
      function at input Real T; output Real h; algorithm h := enthalpy(state(T)); end at;
      replaceable partial model Properties Real T, h; end Properties;
    end Medium;
    package Water
      extends Medium(cp=4);
      redeclare record extends State Real T; end State;
      redeclare function extends state algorithm s := State(T=T); end state;
      redeclare replaceable function extends enthalpy algorithm h := cp*s.T; end enthalpy;
      redeclare model extends Properties equation h = at(T); end Properties;
    end Water;
  end BaseClasses;

  model OriginalModifiersStay "y = 234"
    model M replaceable BaseClasses.Plain s(p=2, q=4); end M;
    M m(redeclare BaseClasses.Double s(p=3));
    output Real y = m.s.y;
  end OriginalModifiersStay;

  model ConstraintDropsOwnModifiers "y = 217"
    model M replaceable BaseClasses.Plain s(p=2) constrainedby BaseClasses.Source(q=7); end M;
    M m(redeclare BaseClasses.Double s);
    output Real y = m.s.y;
  end ConstraintDropsOwnModifiers;

  model OwnBeatsConstraint "y = 27"
    replaceable BaseClasses.Plain s(p=2) constrainedby BaseClasses.Source(p=6, q=7);
    output Real y = s.y;
  end OwnBeatsConstraint;

  model ConstraintBeatsNewClass "y = 317"
    model M replaceable BaseClasses.Plain s constrainedby BaseClasses.Source(q=7); end M;
    M m(redeclare BaseClasses.Triple s);
    output Real y = m.s.y;
  end ConstraintBeatsNewClass;

  model ModifierBetweenIsRepeated "y = 271"
    model M replaceable BaseClasses.Plain s(p=2); end M;
    model N extends M(s(p=8)); end N;
    N n(redeclare BaseClasses.Double s(p=7));
    output Real y = n.s.y;
  end ModifierBetweenIsRepeated;

  model ModifierAfter "y = 293"
    model M replaceable BaseClasses.Plain s; end M;
    model N extends M(redeclare BaseClasses.Double s(p=2, q=3)); end N;
    N n(s.p=9);
    output Real y = n.s.y;
  end ModifierAfter;

  model Twice "y = 325"
    model M replaceable BaseClasses.Plain s(p=2) constrainedby BaseClasses.Source(p=2); end M;
    model N extends M(redeclare replaceable BaseClasses.Double s(q=9)); end N;
    N n(redeclare BaseClasses.Triple s);
    output Real y = n.s.y;
  end Twice;

  model AsElement "y = 264"
    model M replaceable BaseClasses.Plain s(q=4) constrainedby BaseClasses.Source(q=4); end M;
    model N extends M; redeclare BaseClasses.Double s(p=k); parameter Real k = 5; end N;
    N n(k=6);
    output Real y = n.s.y;
  end AsElement;

  model Deep "y = 271"
    model M replaceable BaseClasses.Plain s constrainedby BaseClasses.Source; end M;
    model N M m; parameter Real k = 2; end N;
    parameter Real k = 7;
    N n(m(redeclare BaseClasses.Double s(p=k)));
    output Real y = n.m.s.y;
  end Deep;

  model ClassWithConstraint "y = 235"
    model M
      replaceable model S = BaseClasses.Plain(p=9) constrainedby BaseClasses.Source(p=3);
      S s(q=5);
    end M;
    M m(redeclare model S = BaseClasses.Double);
    output Real y = m.s.y;
  end ClassWithConstraint;

  model ClassKeepsModifiers "y = 294"
    model M replaceable model S = BaseClasses.Plain(p=9, q=2); S s; end M;
    M m(redeclare model S = BaseClasses.Double(q=4));
    output Real y = m.s.y;
  end ClassKeepsModifiers;

  model ArrayOfRedeclared "y = 241; z = 231"
    model M replaceable model S = BaseClasses.Plain; S s[2](p={3, 4}); end M;
    M m[2](redeclare each model S = BaseClasses.Double);
    output Real y = m[1].s[2].y, z = m[2].s[1].y;
  end ArrayOfRedeclared;

  model KeepsItsSize "y = 251"
    model M replaceable BaseClasses.Plain s[2](p={4, 5}); end M;
    M m(redeclare BaseClasses.Double s);
    output Real y = m.s[2].y;
  end KeepsItsSize;

  model KeepsParameter "y = 6"
    model M replaceable parameter Real k = 2; parameter Real twice = 2*k; end M;
    M m(redeclare Real k = 3);
    output Real y = m.twice;
  end KeepsParameter;

  model NewType "y = 77"
    type Cold = Real(start=5, fixed=true);
    type Hot = Real(start=77, fixed=true);
    model M replaceable type T = Cold constrainedby Real; T x; equation der(x) = 0; end M;
    M m(redeclare type T = Hot);
    output Real y = m.x;
  end NewType;

  model NewFunction "y = 31"
    function line input Real x; input Real k = 2; output Real y; algorithm y := k*x; end line;
    function square input Real x; input Real k = 2; output Real y; algorithm y := k*x^2; end square;
    model M replaceable function f = line; Real y = f(2 + time); end M;
    parameter Real gain = 6.75;
    M m(redeclare function f = square(k=gain)), plain;
    output Real y = m.y + plain.y;
  end NewFunction;

  model NewRecord "y = 48"
    record Data Real a = 1; Real b = 2*a; end Data;
    record Other extends Data(a=4); end Other;
    model M replaceable parameter Data data; end M;
    M m(redeclare Other data);
    output Real y = 10*m.data.a + m.data.b;
  end NewRecord;

  model ExtendedFunctions "y = 40"
    output Real y = BaseClasses.Water.at(10 + time);
  end ExtendedFunctions;

  model TwoMedia "y = 40; z = 30; w = 6"
    package Glycol = BaseClasses.Water(cp=3);
    model Volume
      replaceable package Medium = BaseClasses.Medium;
      Medium.Properties medium(T=10);
      parameter Real twice = Medium.twice;
    end Volume;
    Volume a(redeclare package Medium = BaseClasses.Water), b(redeclare package Medium = Glycol);
    output Real y = a.medium.h, z = b.medium.h, w = b.twice;
  end TwoMedia;

  model FunctionReplacedAgain "y = 45"
    package Salty
      extends BaseClasses.Water;
      redeclare function enthalpy input State s; output Real h; algorithm h := cp*s.T + 5; end enthalpy;
    end Salty;
    output Real y = Salty.at(10);
  end FunctionReplacedAgain;

  model MediumSetsSize "y = 3"
    model Volume replaceable package Medium = BaseClasses.Water; Real X[Medium.n] = ones(Medium.n); end Volume;
    model Pipe
      replaceable package Medium = BaseClasses.Water;
      Volume cells[2](redeclare each final package Medium = Medium);
    end Pipe;
    Pipe pipe(redeclare package Medium = BaseClasses.Water(n=3));
    output Real y = sum(pipe.cells[2].X);
  end MediumSetsSize;

  model MediumInExtends "y = 14"
    model Volume replaceable package Medium = BaseClasses.Water; Real y = Medium.twice; end Volume;
    extends Volume(redeclare package Medium = BaseClasses.Water(cp=7));
  end MediumInExtends;

  model MediumWithConstraint "y = 12"
    model Volume
      replaceable package Medium = BaseClasses.Water constrainedby BaseClasses.Medium(cp=6);
      Real y = Medium.twice;
    end Volume;
    Volume volume(redeclare package Medium = BaseClasses.Water);
    output Real y = volume.y;
  end MediumWithConstraint;

  model StateAsVariable "y = 28"
    replaceable package Medium = BaseClasses.Water;
    Medium.State s;
    output Real y = Medium.enthalpy(s);
  equation
    s = Medium.state(7 + time);
  end StateAsVariable;
end Redeclaration;
