within HeatLoop.Components;
model ThreeWayValve "Mixes a circuit's own return into its supply, and draws only the rest from the network"
  extends Interfaces.Water;
  Interfaces.Inlet supplyInlet "From the network" annotation (Placement(transformation(extent={{-110,50},{-90,70}})));
  Interfaces.Outlet returnOutlet "Back to the network" annotation (Placement(transformation(extent={{-110,-70},{-90,-50}})));
  Interfaces.Outlet outlet "To the circuit" annotation (Placement(transformation(extent={{90,50},{110,70}})));
  Interfaces.Inlet inlet "Back from the circuit" annotation (Placement(transformation(extent={{90,-70},{110,-50}})));
  Interfaces.RealInput opening(unit="1", min=0, max=1, start=1) "Share of the circuit's flow that is from the network"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  outlet.m_flow = inlet.m_flow;
  outlet.T = opening*supplyInlet.T + (1 - opening)*inlet.T;
  returnOutlet.m_flow = opening*inlet.m_flow;
  returnOutlet.T = inlet.T;
  annotation (
    Icon(graphics={
      Line(points={{-90,60},{90,60},{0,60},{0,-60},{-90,-60},{90,-60}}, color={0,90,170}, thickness=1),
      Polygon(points={{-40,80},{40,40},{40,80},{-40,40},{-40,80}}, fillColor={0,90,170}, fillPattern=FillPattern.Solid),
      Polygon(points={{0,60},{-20,20},{20,20},{0,60}}, fillColor={0,90,170}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>The circuit has a pump or a substation, which sets its flow. Towards the network the
valve then acts as a pump does: it sets the flow of its branch, and does not read the flow at supplyInlet.</p>
<p>Put a pipe or a volume into the circuit. With no water in it, its temperatures are an algebraic loop.</p></html>"));
end ThreeWayValve;
