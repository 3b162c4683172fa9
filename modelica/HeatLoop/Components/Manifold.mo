within HeatLoop.Components;
model Manifold "Feeds branches in parallel, each with the flow that it draws, and gathers their returns"
  extends Interfaces.Water;
  parameter Integer n_branches(min=1) = 2 "Number of branches";
  Interfaces.Inlet supplyInlet "From the network" annotation (Placement(transformation(extent={{-110,50},{-90,70}})));
  Interfaces.Outlet returnOutlet "Back to the network" annotation (Placement(transformation(extent={{-110,-70},{-90,-50}})));
  Interfaces.Outlet outlet[n_branches] "To each branch" annotation (Placement(transformation(extent={{90,50},{110,70}})));
  Interfaces.Inlet inlet[n_branches] "Back from each branch" annotation (Placement(transformation(extent={{90,-70},{110,-50}})));
protected
  constant Units.MassFlowRate m_flow_small = 1e-9 "Keeps the temperature defined when nothing flows";
equation
  for i in 1:n_branches loop
    outlet[i].m_flow = inlet[i].m_flow;
    outlet[i].T = supplyInlet.T;
  end for;
  returnOutlet.m_flow = sum(inlet[i].m_flow for i in 1:n_branches);
  returnOutlet.T = sum((inlet[i].m_flow + m_flow_small)*inlet[i].T for i in 1:n_branches)
    /(returnOutlet.m_flow + n_branches*m_flow_small);
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,75},{90,45}}, fillColor={220,80,40}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-90,-45},{90,-75}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>Branch i leaves at outlet[i] and returns at inlet[i]. Each has one pump, substation,
three-way valve or further manifold, which sets its flow. The sum goes round the network and arrives at supplyInlet, so
the network's own loop has no pump.</p></html>"));
end Manifold;
