within HeatLoop.Components;
model Pipe "A pipe of well-mixed cells, with loss to its surroundings"
  extends Interfaces.TwoPort;
  parameter Units.Length length = 100 "Length";
  parameter Units.Length diameter = 0.15 "Inner diameter";
  parameter Integer n_cells(min=1) = 4 "Number of cells";
  parameter Units.ThermalConductance UA_loss = 0 "Conductance of the whole pipe to its surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  final parameter Units.Volume V = length*diameter^2*atan(1) "Volume of water";
  Units.Temperature T[n_cells](each start=T_start, each fixed=true) "Cell temperatures, from the inlet on";
  Units.Power Q_loss = UA_loss*(sum(T)/n_cells - T_ambient) "Heat lost";
protected
  Units.Temperature T_in[n_cells] = cat(1, {inlet.T}, T[1:n_cells - 1]) "What enters each cell";
equation
  for i in 1:n_cells loop
    rho*cp*V/n_cells*der(T[i]) = inlet.m_flow*cp*(T_in[i] - T[i]) - UA_loss/n_cells*(T[i] - T_ambient);
  end for;
  outlet.m_flow = inlet.m_flow;
  outlet.T = T[n_cells];
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,30},{90,-30}}, fillColor={170,213,255}, fillPattern=FillPattern.HorizontalCylinder)}),
    Documentation(info="<html>
<p>Equal cells in series. A temperature front arrives after V/V_flow on average, spread by that time over
the square root of n_cells. The wall stores no heat.</p>
</html>"));
end Pipe;
