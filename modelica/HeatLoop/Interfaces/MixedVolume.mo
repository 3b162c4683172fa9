within HeatLoop.Interfaces;
partial model MixedVolume "Well-mixed water that gains the heat Q_gain"
  extends TwoPort;
  parameter Units.Volume V = 0.2 "Volume of water, above zero";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  Units.Temperature T(start=T_start, fixed=true) "Temperature of the water, and of the outlet";
  Units.Power Q_gain "Heat added to the water";
equation
  rho*cp*V*der(T) = inlet.m_flow*cp*(inlet.T - T) + Q_gain;
  outlet.m_flow = inlet.m_flow;
  outlet.T = T;
  annotation (Icon(graphics={
    Ellipse(extent={{-90,90},{90,-90}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid)}));
end MixedVolume;
