within HeatLoop.Interfaces;
partial model Tank "A well-mixed tank that gains the heat Q_gain, besides what passes its heat port and its wall"
  extends Water;
  parameter Units.Volume V = 1000 "Volume of water, above zero";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance to the surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 343.15 "Temperature at the start";
  parameter Units.Temperature T_empty = 273.15 "Temperature at which E is zero";
  HeatPort heatPort "At the water's temperature" annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Units.Temperature T(start=T_start, fixed=true) "Temperature of the water";
  Units.Energy E = rho*cp*V*(T - T_empty) "Heat stored";
  Units.Power Q_loss = UA_loss*(T - T_ambient) "Heat lost";
  Units.Power Q_gain "Heat that streams bring";
equation
  assert(V > 0, "The tank's volume must be above zero.");
  rho*cp*V*der(T) = Q_gain + heatPort.Q_flow - Q_loss;
  heatPort.T = T;
  annotation (Icon(graphics={
    Rectangle(extent={{-55,90},{55,-90}}, radius=30, fillColor={255,170,120}, fillPattern=FillPattern.Solid),
    Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}));
end Tank;
