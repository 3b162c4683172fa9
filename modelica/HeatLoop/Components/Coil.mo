within HeatLoop.Components;
model Coil "A pipe of well-mixed cells that exchanges heat with a surface"
  extends Interfaces.TwoPort;
  parameter Units.ThermalConductance UA = 1e5 "Conductance of the whole pipe to the surface";
  parameter Units.Volume V = 1 "Volume of water";
  parameter Integer n_cells(min=1) = 5 "Number of cells";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  Interfaces.HeatPort heatPort "The surface" annotation (Placement(transformation(extent={{-10,90},{10,110}})));
  Units.Temperature T[n_cells](each start=T_start, each fixed=true) "Cell temperatures, from the inlet on";
protected
  Units.Temperature T_in[n_cells] = cat(1, {inlet.T}, T[1:n_cells - 1]) "What enters each cell";
equation
  for i in 1:n_cells loop
    rho*cp*V/n_cells*der(T[i]) = inlet.m_flow*cp*(T_in[i] - T[i]) + UA/n_cells*(heatPort.T - T[i]);
  end for;
  heatPort.Q_flow = UA*(heatPort.T - sum(T)/n_cells);
  outlet.m_flow = inlet.m_flow;
  outlet.T = T[n_cells];
  annotation (
    Icon(graphics={Line(points={{-90,0},{-70,0},{-50,70},{-20,-70},{10,70},{40,-70},{65,0},{90,0}},
      color={220,80,40}, thickness=1, smooth=Smooth.Bezier)}),
    Documentation(info="<html>
<p>In the steady state the effectiveness is 1 &minus; (1 + NTU/n_cells)<sup>&minus;n_cells</sup>, with
NTU = UA/(m_flow c<sub>p</sub>).</p>
</html>"));
end Coil;
