within HeatLoop.Components;
model MixedTank "A well-mixed storage tank that several circuits pass through"
  extends Interfaces.Water;
  parameter Integer n_circuits(min=1) = 2 "Number of circuits";
  parameter Units.Volume V = 1000 "Volume of water, above zero";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance to the surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 343.15 "Temperature at the start";
  parameter Units.Temperature T_empty = 273.15 "Temperature at which E is zero";
  Interfaces.Inlet inlet[n_circuits] "Water back from each circuit"
    annotation (Placement(transformation(extent={{-70,40},{-50,60}})));
  Interfaces.Outlet outlet[n_circuits] "Water to each circuit"
    annotation (Placement(transformation(extent={{50,40},{70,60}})));
  Interfaces.HeatPort heatPort "At the water's temperature"
    annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Units.Temperature T(start=T_start, fixed=true) "Temperature of the water";
  Units.Energy E = rho*cp*V*(T - T_empty) "Heat stored";
  Units.Power Q_loss = UA_loss*(T - T_ambient) "Heat lost";
equation
  assert(V > 0, "The tank's volume must be above zero.");
  rho*cp*V*der(T) = sum(inlet[i].m_flow*cp*(inlet[i].T - T) for i in 1:n_circuits) + heatPort.Q_flow - Q_loss;
  for i in 1:n_circuits loop
    outlet[i].m_flow = inlet[i].m_flow;
    outlet[i].T = T;
  end for;
  heatPort.T = T;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-55,90},{55,-90}}, radius=30, fillColor={255,170,120}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = &Sigma; m_flow<sub>i</sub> c<sub>p</sub> (T<sub>in,i</sub> &minus; T)
+ Q_flow &minus; UA_loss (T &minus; T_ambient).</p>
<p>Circuit i leaves at outlet[i] and returns at inlet[i], so the volume never changes. There is no
stratification.</p>
</html>"));
end MixedTank;
