package Starts "Each description ends with the model's values at the start"
  package BaseClasses
    type Temperature = Real(unit="K", start=288);
    model Mass Temperature T; equation der(T) = -1; end Mass;
    model Warm Temperature T(start=300); equation der(T) = -1; end Warm;
    model Given parameter Real T_start = 310; Temperature T(start=T_start); equation der(T) = -1; end Given;
  end BaseClasses;

  model HigherAliasWins "y = 350"
    BaseClasses.Warm mass;
    output Real y(start=350) = mass.T;
  end HigherAliasWins;

  model StateBeatsAliasBesideIt "y = 2; z = 5"
    Real y(start=2), a(start=4) = y, z(start=0), b(start=5) = z;
  equation
    der(y) = 1;
    der(z) = 1;
  end StateBeatsAliasBesideIt;

  model ParameterBeatsNumber "y = 310"
    BaseClasses.Given mass;
    Real y(start=350) = mass.T;
  end ParameterBeatsNumber;

  model TypeOfAliasLoses "y = 310"
    BaseClasses.Given mass;
    output BaseClasses.Temperature y = mass.T;
  end TypeOfAliasLoses;

  model TypeOfAliasFills "y = 288"
    Real x;
    output BaseClasses.Temperature y = x;
  equation
    der(x) = 1;
  end TypeOfAliasFills;

  model NegatedAlias "y = 5"
    Real x, minus(start=-5);
    output Real y = x;
  equation
    minus = -x;
    der(x) = 1;
  end NegatedAlias;

  model FixedAliasWins "y = 7"
    Real x(start=3);
    output Real y(start=7, fixed=true) = x;
  equation
    der(x) = 1;
  end FixedAliasWins;

  model BothFixed "y = 7"
    Real x(start=7, fixed=true);
    output Real y(start=7, fixed=true) = x;
  equation
    der(x) = 1;
  end BothFixed;

  model StateBeatsGuess "y = 2"
    Real U(start=2000);
    output Real y(start=300);
  equation
    U = 1000*y;
    der(U) = 1;
  end StateBeatsGuess;

  model Celsius "y = 20"
    Real T;
    output Real y(start=20) = T - 273.15;
  equation
    der(T) = 1;
  end Celsius;

  model TypeOfStateBeatsCelsius "y = 15"
    BaseClasses.Mass mass;
    output Real y(start=60) = mass.T - 273;
  end TypeOfStateBeatsCelsius;

  model GuessOfFlow "y = 260"
    output Real y;
    Real Q(start=100) = 5*(280 - y);
  equation
    der(y) = Q;
  end GuessOfFlow;

  model GuessOfRadiation "y = 0"
    output Real y;
    Real Q(start=16) = y^4;
  equation
    der(y) = 1 - Q;
  end GuessOfRadiation;

  model GuessBetweenTwo "y = 7"
    output Real y;
    Real x(start=10), Q(start=3) = x - y;
  equation
    der(y) = Q;
    der(x) = -Q;
  end GuessBetweenTwo;

  model EnergyByParameter "y = 300"
    parameter Real C = 4000;
    Real U = C*y;
    output Real y(start=300);
  equation
    der(U) = 1;
  end EnergyByParameter;

  model EquationLeavesOne "y = 4"
    Real x(start=2);
    output Real y;
  initial equation
    y = 2*x;
  equation
    der(x) = 1;
    der(y) = 1;
  end EquationLeavesOne;

  model EquationBeatsStart "y = 6"
    output Real y(start=1);
  initial equation
    der(y) = 0;
  equation
    der(y) = 6 - y;
  end EquationBeatsStart;
end Starts;
