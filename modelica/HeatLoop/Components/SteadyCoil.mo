within HeatLoop.Components;
model SteadyCoil "A stream that exchanges heat with a surface, and stores none"
  extends Interfaces.TwoPort;
  parameter Units.ThermalConductance UA = 1e5 "Conductance to the surface";
  Interfaces.HeatPort heatPort "The surface" annotation (Placement(transformation(extent={{-10,90},{10,110}})));
equation
  outlet.m_flow = inlet.m_flow;
  outlet.T = heatPort.T + (inlet.T - heatPort.T)*exp(-UA/(sqrt(inlet.m_flow^2 + 1e-8)*cp));
  heatPort.Q_flow = inlet.m_flow*cp*(outlet.T - inlet.T);
  annotation (
    Icon(graphics={Line(points={{-90,0},{-70,0},{-50,70},{-20,-70},{10,70},{40,-70},{65,0},{90,0}},
      color={0,90,170}, thickness=1)}),
    Documentation(info="<html>
<p>The effectiveness is 1 &minus; exp(&minus;NTU), so the heat flow is UA times the logarithmic mean
difference. The outlet answers a change of flow at once.</p>
</html>"));
end SteadyCoil;
