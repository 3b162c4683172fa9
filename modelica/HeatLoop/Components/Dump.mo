within HeatLoop.Components;
model Dump "Takes a given heat flow from the water: a cooler, or a consumer"
  extends Interfaces.MixedVolume;
  Interfaces.RealInput Q_flow(unit="W", nominal=1e6) "Heat removed, positive"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  Q_gain = -Q_flow;
  annotation (
    Icon(graphics={
      Line(points={{0,55},{0,-55}}, color={0,90,170}, thickness=1),
      Line(points={{-48,28},{48,-28}}, color={0,90,170}, thickness=1),
      Line(points={{-48,-28},{48,28}}, color={0,90,170}, thickness=1)}),
    Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = m_flow c<sub>p</sub> (T<sub>in</sub> &minus; T) &minus; Q_flow.
The heat is taken however cold the water gets: put a limit on its temperature in the case.</p>
</html>"));
end Dump;
