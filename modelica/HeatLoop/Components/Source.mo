within HeatLoop.Components;
model Source "The start of an open stream, at a given temperature and flow"
  extends Interfaces.Water;
  Interfaces.RealInput T(unit="K", displayUnit="degC", nominal=300) "Temperature"
    annotation (Placement(transformation(extent={{-130,20},{-90,60}})));
  Interfaces.RealInput V_flow(unit="m3/s", min=0, nominal=0.1) "Volume flow"
    annotation (Placement(transformation(extent={{-130,-60},{-90,-20}})));
  Interfaces.Outlet outlet "Water out" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  outlet.m_flow = rho*V_flow;
  outlet.T = T;
  annotation (
    Icon(graphics={
      Polygon(points={{-90,70},{30,70},{90,0},{30,-70},{-90,-70},{-90,70}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>The stream needs no end: leave its last outlet unconnected.</p></html>"));
end Source;
