within HeatLoop.Components;
model Boiler "Heats the water, from fuel or electricity"
  extends Heater(Q_flow(min=0));
  parameter Real efficiency(unit="1", min=0) = 0.9 "Heat added over the fuel's, above zero";
  Units.Power Q_fuel = Q_flow/efficiency "Fuel or electricity used";
equation
  assert(efficiency > 0, "The boiler's efficiency must be above zero.");
  annotation (Documentation(info="<html><p>Q_flow is the heat that reaches the water. Put the price on Q_fuel. The
efficiency is the same at every load and temperature.</p></html>"));
end Boiler;
