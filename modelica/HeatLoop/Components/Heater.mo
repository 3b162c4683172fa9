within HeatLoop.Components;
model Heater "Adds a given heat flow to the water: a boiler, or a process that is cooled"
  extends Interfaces.MixedVolume;
  Interfaces.RealInput Q_flow(unit="W", nominal=1e6) "Heat added"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  Q_gain = Q_flow;
  annotation (
    Icon(graphics={Polygon(points={{-40,-50},{-45,-5},{-15,25},{0,65},{25,20},{45,-10},{35,-50},{-40,-50}},
      smooth=Smooth.Bezier, fillColor={220,80,40}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = m_flow c<sub>p</sub> (T<sub>in</sub> &minus; T) + Q_flow.
Nothing stops the temperature from passing the boiling point: put a limit on it in the case.</p>
</html>"));
end Heater;
