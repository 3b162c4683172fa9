within HeatLoop.Plants;
model ChpStorage "An extraction unit for heat and power, with a heat store"
  parameter Units.Energy E_start = 1000*3.6e9 "Heat in the store at the start";

  input Units.Power P(nominal=1e8, start=150e6) "Electric power, which the grid imposes";
  input Units.Power Q_demand(nominal=1e8) "Heat that the town takes";
  input Units.Power Q(min=0, max=290e6, nominal=1e8) "Heat from the unit";

  output Units.Energy E_stored(start=E_start, fixed=true, nominal=3.6e11) "Heat in the store";
  output Units.Power Q_fuel(nominal=5e8) "Fuel burnt";
  output Units.Power Q_max(nominal=1e8) "The most heat that the unit can give at this power";
protected
  Real p = P/1e6 "Power in MW";
  Real q = Q/1e6 "Heat in MW";
equation
  der(E_stored) = Q - Q_demand;
  Q_fuel = 1e9/3600*(1.35074e-3*q^2 + (2.035534 - 9.04633e-3*p + 2.18858e-5*p^2)*q
    + 110.5135 + 9.214590*p - 9.65249e-3*p^2 + 2.88695e-5*p^3);
  Q_max = 1e6*noEvent(max(0, min({
    -1.4866497e-5*p^3 + 9.4837165e-3*p^2 + 0.1707279*p + 66.5,
    290.0,
    -3.6680439e-4*p^3 + 0.21053620*p^2 - 46.161617*p + 4005})));
  annotation (Documentation(info="<html>
<p>Esbjerg's block 2 as P&aacute;lsson (1993, paper C2) fits it, for 50 to 237.9 MW of power. The fuel polynomial is in
GJ/h. Q_max is the lowest of the back-pressure line, the heat exchangers' rating and the boiler line. The store has no loss.</p>
</html>"));
end ChpStorage;
