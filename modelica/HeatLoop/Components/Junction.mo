within HeatLoop.Components;
model Junction "Two streams that mix into one"
  extends Interfaces.TwoPort;
  Interfaces.Inlet branch "The second stream" annotation (Placement(transformation(extent={{-10,90},{10,110}})));
protected
  constant Units.MassFlowRate m_flow_small = 1e-9 "Keeps the temperature defined when nothing flows";
equation
  outlet.m_flow = inlet.m_flow + branch.m_flow;
  outlet.T = inlet.T + (branch.T - inlet.T)*branch.m_flow/(outlet.m_flow + m_flow_small);
  annotation (
    Icon(graphics={Line(points={{-90,0},{90,0},{0,0},{0,90}}, color={0,90,170}, thickness=1)}),
    Documentation(info="<html><p>The outlet has the mean of the two temperatures, weighted by flow.
The junction holds no water.</p></html>"));
end Junction;
