within HeatLoop.Components;
model Pump "Sets the flow of a loop or a branch"
  extends Interfaces.TwoPort;
  Interfaces.RealInput V_flow(unit="m3/s", min=0, nominal=0.1) "Volume flow"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  outlet.m_flow = rho*V_flow;
  outlet.T = inlet.T;
  annotation (
    Icon(graphics={
      Ellipse(extent={{-90,90},{90,-90}}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
      Polygon(points={{-45,78},{90,0},{-45,-78},{-45,78}}, fillColor={0,90,170}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>An ideal pump, with no inertia and no heating. It does not read the flow at its inlet: in a closed
loop, that is its own flow come round again.</p>
</html>"));
end Pump;
