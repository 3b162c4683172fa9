within HeatLoop.Components;
model Splitter "Sends a share of a stream into a branch, as a diverting valve does"
  extends Interfaces.TwoPort;
  Interfaces.Outlet branch "The share that is diverted" annotation (Placement(transformation(extent={{-10,-110},{10,-90}})));
  Interfaces.RealInput share(unit="1", min=0, max=1) "Of the flow, into the branch"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  branch.m_flow = share*inlet.m_flow;
  outlet.m_flow = inlet.m_flow - branch.m_flow;
  branch.T = inlet.T;
  outlet.T = inlet.T;
  annotation (
    Icon(graphics={Line(points={{-90,0},{90,0},{0,0},{0,-90}}, color={0,90,170}, thickness=1)}),
    Documentation(info="<html><p>A Junction brings the two streams together again. Neither should have a pump or a
substation, since those set a flow of their own: for such branches, use a Manifold.</p></html>"));
end Splitter;
