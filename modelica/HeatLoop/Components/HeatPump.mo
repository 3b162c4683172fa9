within HeatLoop.Components;
model HeatPump "Lifts heat from a cold surface to a hot one, at a share of Carnot's efficiency"
  parameter Real efficiency(unit="1", min=0, max=1) = 0.5 "Share of Carnot's coefficient of performance";
  parameter Units.TemperatureDifference dT_approach(min=0) = 5 "Between the refrigerant and each surface";
  parameter Units.TemperatureDifference dT_least(min=0) = 10 "The lift that the compressor needs at least";
  Interfaces.RealInput Q_flow(unit="W", min=0, nominal=1e6) "Heat given to the hot surface"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Interfaces.HeatPort cold "Evaporator" annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Interfaces.HeatPort hot "Condenser" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  Real COP(unit="1", nominal=3) "Heat given over electricity used";
  Units.Power P "Electricity used";
protected
  Units.TemperatureDifference excess = hot.T - cold.T + 2*dT_approach - dT_least "Lift beyond the least";
equation
  COP = efficiency*(hot.T + dT_approach)/(dT_least + (excess + sqrt(excess^2 + 0.25))/2);
  P = Q_flow/COP;
  hot.Q_flow = -Q_flow;
  cold.Q_flow = Q_flow - P;
  annotation (
    Icon(graphics={
      Ellipse(extent={{-90,90},{90,-90}}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-45,78},{85,28}}, color={220,80,40}, thickness=1),
      Line(points={{-45,-78},{85,-28}}, color={0,90,170}, thickness=1),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html>
<p>COP = efficiency &middot; T<sub>condensing</sub>/(T<sub>condensing</sub> &minus; T<sub>evaporating</sub>),
with the lift kept smoothly above dT_least. It has no part-load loss, no least load and no inertia.</p>
</html>"));
end HeatPump;
