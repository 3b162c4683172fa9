within HeatLoop.Interfaces;
partial model FourPort "A heat exchanger between two streams"
  extends Water;
  Inlet hotInlet "Hot water in" annotation (Placement(transformation(extent={{-110,50},{-90,70}})));
  Outlet hotOutlet "Hot water out" annotation (Placement(transformation(extent={{-110,-70},{-90,-50}})));
  Inlet coldInlet "Cold water in" annotation (Placement(transformation(extent={{90,-70},{110,-50}})));
  Outlet coldOutlet "Cold water out" annotation (Placement(transformation(extent={{90,50},{110,70}})));
  Units.Power Q_flow "Heat from the hot side to the cold side";
equation
  hotOutlet.m_flow = hotInlet.m_flow;
  coldOutlet.m_flow = coldInlet.m_flow;
  annotation (Icon(graphics={
    Rectangle(extent={{-90,90},{90,-90}}, fillColor={255,255,255}, fillPattern=FillPattern.Solid),
    Line(points={{-90,60},{-20,60},{-50,20},{-20,-20},{-50,-60},{-90,-60}}, color={220,80,40}, thickness=1),
    Line(points={{90,60},{50,60},{20,20},{50,-20},{20,-60},{90,-60}}, color={0,90,170}, thickness=1),
    Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}));
end FourPort;
