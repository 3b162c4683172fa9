within HeatLoop.Components;
model HeatSource "Gives a surface a given heat flow"
  Interfaces.RealInput Q_flow(unit="W", nominal=1e6) "Heat given; negative to take heat"
    annotation (Placement(transformation(extent={{-130,-20},{-90,20}})));
  Interfaces.HeatPort heatPort "The surface" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  heatPort.Q_flow = -Q_flow;
  annotation (
    Icon(graphics={
      Polygon(points={{-80,25},{20,25},{20,60},{90,0},{20,-60},{20,-25},{-80,-25},{-80,25}},
        fillColor={220,80,40}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>For heat that goes straight into a tank or a volume.</p></html>"));
end HeatSource;
