package Lookup "Each description ends with the model's values at the start"
  constant Real k = 1;
  package BaseClasses
    constant Real k = 2;
    constant Real table[:, :] = [1, 2; 3, 4];
    model UsesK Real y = k; end UsesK;
    model Part Real y = 20; end Part;
    model UsesPart Part part; end UsesPart;
    model Imports import c = Lookup.BaseClasses.Deeper.k; Real y = c; end Imports;
    package Deeper constant Real k = 3, m = 4; function f input Real x; output Real y = k*x; end f; end Deeper;
  end BaseClasses;

  model BaseKeepsItsScope "The k of the derived class is not seen from the base. y = 2"
    extends BaseClasses.UsesK;
    constant Real k = 9;
  end BaseKeepsItsScope;

  model BaseKeepsItsClass "y = 20"
    model Part Real y = 90; end Part;
    extends BaseClasses.UsesPart;
    output Real y = part.y;
  end BaseKeepsItsClass;

  model Nearest "y = 512"
    model Inner constant Real k = 5; Real y = k; end Inner;
    Inner a;
    BaseClasses.UsesK b;
    output Real y = 100*a.y + 10*k + b.y;
  end Nearest;

  model Global "y = 18"
    package Lookup constant Real k = 8; end Lookup;
    output Real y = 10*.Lookup.k + Lookup.k;
  end Global;

  model Imports "y = 342"
    import Lookup.BaseClasses.Deeper.{k, m};
    import B = Lookup.BaseClasses;
    output Real y = 100*k + 10*m + B.k;
  end Imports;

  model NamedImportBeatsWhole "y = 24"
    import Lookup.BaseClasses.Deeper.*;
    import Lookup.BaseClasses.k;
    output Real y = 10*k + m;
  end NamedImportBeatsWhole;

  model ImportIsNotInherited "y = 3; z = 7"
    constant Real c = 7;
    extends BaseClasses.Imports;
    output Real z = c;
  end ImportIsNotInherited;

  model FunctionKeepsItsScope "y = 6"
    constant Real k = 100;
    output Real y = BaseClasses.Deeper.f(2);
  end FunctionKeepsItsScope;

  model DerivedConstants "y = 7; z = 31; w = 21"
    package A constant Real a = 1, b = 2*a, c = 3*b + 1; end A;
    package B extends A(a=5); end B;
    package C extends B(b=a + 5/3); end C;
    output Real z = B.c, y = A.c, w = C.c;
  end DerivedConstants;

  model NestedPackageFollows "y = 62"
    package A constant Real a = 1; package Inner constant Real b = 2*a; end Inner; end A;
    package B = A(a=3);
    output Real y = 10*B.Inner.b + A.Inner.b;
  end NestedPackageFollows;

  model ModelFollowsItsPackage "y = 41"
    package A constant Real a = 1; model M Real y = a; end M; end A;
    package B extends A(a=4); end B;
    B.M b;
    A.M a;
    output Real y = 10*b.y + a.y;
  end ModelFollowsItsPackage;

  model RecordConstants "y = 354"
    record R Real a = 1, b = a + 2; end R;
    package A constant R r[2] = {R(a=3), R(b=4)}; constant R first = r[1]; end A;
    output Real y = 100*A.first.a + 10*A.r[1].b + A.r[2].b;
  end RecordConstants;

  model IteratorShadows "y = 106"
    parameter Real i = 100;
    output Real y = sum(i for i in 1:3) + i;
  end IteratorShadows;

  model IteratorIsNotSeenInside "y = 3"
    function f input Real x; output Real y = k*x; end f;
    output Real y = sum(f(1) for k in 5:7);
  end IteratorIsNotSeenInside;

  model OwnFunctionBeatsBuiltIn "y = 42"
    function exp input Real x; output Real y = 41; end exp;
    output Real y = exp(time) + .exp(0);
  end OwnFunctionBeatsBuiltIn;

  model NearestInner "y = 21"
    model World parameter Real T = 0; end World;
    model Room outer World world; Real T = world.T; end Room;
    model House inner World world(T=2); Room room; end House;
    model Shed parameter Real world = 9; Room room; end Shed;
    inner World world(T=1);
    House house;
    Shed shed;
    output Real y = 10*house.room.T + shed.room.T;
  end NearestInner;

  model InnerByModifier "y = 8"
    model World parameter Real T = 0; end World;
    model Room outer World world; parameter Real T = 2*world.T; end Room;
    model House inner World world(T=2); Room rooms[2]; end House;
    House house(world.T=4);
    output Real y = house.rooms[2].T;
  end InnerByModifier;

  model MissingInner "y = 3"
    model World parameter Real T = 3; end World;
    model Room outer World world; Real T = world.T; end Room;
    Room a, b;
    output Real y = b.T;
  end MissingInner;

  model Enumerations "y = 325"
    type Mode = enumeration(Off, Low, High);
    type Other = enumeration(High, Off);
    parameter Mode mode = Mode.High;
    parameter Real power[Mode] = {0, 5, 9};
    output Real y = 100*Integer(mode) + 10*Integer(Other.Off) + (if mode > Mode.Low then power[Mode.Low] else 0);
  end Enumerations;

  model EndOfTheInnerArray "y = 30"
    parameter Real v[4] = {10, 20, 30, 40};
    parameter Integer at[2] = {1, 2};
    output Real y = v[at[end] + end - 3] + 0*BaseClasses.table[end, end];
  end EndOfTheInnerArray;

  model QuotedNames "y = 5"
    model 'a tank' parameter Real 'V.max' = 1; end 'a tank';
    'a tank' tank('V.max'=5) /* annotation( */ "end; // (" annotation (Placement(text=")"));
    output Real y = tank.'V.max';
  end QuotedNames;

  model InheritedArguments "y = 123"
    partial function Base input Real a; input Real b; output Real y; end Base;
    function f extends Base; input Real c = a + b; algorithm y := 100*a + 10*b + c; end f;
    output Real y = f(1, 2);
  end InheritedArguments;
end Lookup;
