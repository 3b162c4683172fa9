within HeatLoop.Components;
model Bypass "Leads a share of a stream past a component, and mixes it in again"
  extends Interfaces.TwoPort;
  Interfaces.Outlet toComponent "The rest of the stream" annotation (Placement(transformation(extent={{-70,-110},{-50,-90}})));
  Interfaces.Inlet fromComponent "The rest, when it comes back" annotation (Placement(transformation(extent={{50,-110},{70,-90}})));
  Interfaces.RealInput share(unit="1", min=0, max=1) "Of the flow, past the component"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
equation
  toComponent.m_flow = (1 - share)*inlet.m_flow;
  toComponent.T = inlet.T;
  outlet.m_flow = inlet.m_flow;
  outlet.T = share*inlet.T + (1 - share)*fromComponent.T;
  annotation (
    Icon(graphics={
      Line(points={{-90,0},{90,0}}, color={0,90,170}, thickness=1, pattern=LinePattern.Dash),
      Line(points={{-60,0},{-60,-90}}, color={0,90,170}, thickness=1),
      Line(points={{60,0},{60,-90}}, color={0,90,170}, thickness=1)}),
    Documentation(info="<html><p>The component must give back the flow that it gets, as a tank, a boiler or an
exchanger does. The bypass holds no water.</p></html>"));
end Bypass;
