within HeatLoop.Components;
model Volume "Well-mixed water with a heat port"
  extends Interfaces.MixedVolume;
  Interfaces.HeatPort heatPort "At the water's temperature"
    annotation (Placement(transformation(extent={{-10,90},{10,110}})));
equation
  heatPort.T = T;
  Q_gain = heatPort.Q_flow;
  annotation (
    Icon(graphics={Text(extent={{-60,40},{60,-40}}, textString="V")}),
    Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = m_flow c<sub>p</sub> (T<sub>in</sub> &minus; T) + Q_flow.
The heat port may stay unconnected.</p>
</html>"));
end Volume;
