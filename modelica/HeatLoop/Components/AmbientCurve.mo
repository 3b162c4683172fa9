within HeatLoop.Components;
model AmbientCurve "A temperature that is flat in mild weather and rises as the air gets colder"
  parameter Units.Temperature T_mild = 343.15 "The value above the knee";
  parameter Units.Temperature T_knee = 283.15 "The ambient temperature below which it rises";
  parameter Real slope(unit="1") = 0.5 "Rise for each kelvin below the knee";
  Interfaces.RealInput T_ambient(unit="K", displayUnit="degC", nominal=300) "Outdoor air"
    annotation (Placement(transformation(extent={{-130,-20},{-90,20}})));
  Units.Temperature T "The curve's value";
equation
  T = T_mild + slope*(T_knee - T_ambient + sqrt((T_knee - T_ambient)^2 + 1e-4))/2;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,90},{90,-90}}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Line(points={{-70,60},{10,-40},{70,-40}}, color={190,0,0}, thickness=1),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>T = T_mild + slope max(T_knee &minus; T_ambient, 0), with the corner
rounded over 0.01 K.</p></html>"));
end AmbientCurve;
