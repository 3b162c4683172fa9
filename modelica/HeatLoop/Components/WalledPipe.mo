within HeatLoop.Components;
model WalledPipe "A pipe with transport delay, a wall that stores heat, and loss through its insulation"
  extends Interfaces.TwoPort;
  parameter Units.Length length = 100 "Length";
  parameter Units.Length diameter = 0.15 "Inner diameter";
  parameter Units.Length thickness = 0.004 "Of the wall";
  parameter Units.Length insulation = 0.05 "Thickness of the insulation";
  parameter Real conductivity(unit="W/(m.K)", min=0) = 0.04 "Of the insulation";
  parameter Real c_wall(unit="J/(m3.K)", min=0) = 3.74e6 "Heat capacity of the wall's material; steel's";
  parameter Integer n_cells(min=1) = 10 "Number of cells";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  final parameter Units.Volume V = length*diameter^2*atan(1) "Volume of water";
  final parameter Units.Volume V_wall = length*(diameter + 2*thickness)^2*atan(1) - V "Volume of the wall";
  final parameter Units.ThermalConductance UA_loss =
    8*atan(1)*length*conductivity/log(1 + 2*insulation/(diameter + 2*thickness)) "Of the insulation";
  Units.Temperature T[n_cells](each start=T_start, each fixed=true) "Water, from the inlet on";
  Units.Temperature T_wall[n_cells](each start=T_start, each fixed=true) "Wall";
  Units.Power Q_loss = UA_loss*(sum(T_wall)/n_cells - T_ambient) "Heat lost";
  Units.Energy E = (rho*cp*V*sum(T) + c_wall*V_wall*sum(T_wall))/n_cells "Heat in water and wall, above 0 K";
protected
  Units.Temperature T_in[n_cells] = cat(1, {inlet.T}, T[1:n_cells - 1]) "What enters each cell";
  Real Re = sqrt(inlet.m_flow^2 + 1e-8)/(atan(1)*diameter*5.5e-4) "Reynolds number, with the viscosity of water at 50 degC";
  Units.ThermalConductance UA_film = 4*atan(1)*length*0.64*(3.66 + 0.023*Re^0.8*3.6^0.33) "From the water to the wall";
equation
  for i in 1:n_cells loop
    rho*cp*V*der(T[i]) = n_cells*inlet.m_flow*cp*(T_in[i] - T[i]) + UA_film*(T_wall[i] - T[i]);
    c_wall*V_wall*der(T_wall[i]) = UA_film*(T[i] - T_wall[i]) + UA_loss*(T_ambient - T_wall[i]);
  end for;
  outlet.m_flow = inlet.m_flow;
  outlet.T = T[n_cells];
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,45},{90,-45}}, fillColor={175,175,175}, fillPattern=FillPattern.Backward),
      Rectangle(extent={{-90,25},{90,-25}}, fillColor={170,213,255}, fillPattern=FillPattern.HorizontalCylinder)}),
    Documentation(info="<html>
<p>The film coefficient is that of turbulent flow, Nu = 0.023 Re<sup>0.8</sup> Pr<sup>1/3</sup>, plus the laminar
3.66, with the properties of water at 50 &deg;C. The cells smear a front by the delay over the square root of n_cells.</p>
</html>"));
end WalledPipe;
