within HeatLoop.Components;
model SectionedExchanger "An exchanger of a few sections, each driven by its mean temperatures"
  extends Interfaces.FourPort;
  parameter Integer n_sections(min=1) = 2 "Number of sections on each side";
  parameter Boolean counterflow = true "False for parallel flow";
  parameter Boolean wall = false "Whether the wall stores heat";
  parameter Interfaces.HeatTransfer transfer = Interfaces.HeatTransfer.Flow "What the film coefficients depend on";
  parameter Units.ThermalConductance UA = 1000 "Conductance of the whole exchanger at the nominal point";
  parameter Units.Volume V_hot = 5e-4 "Volume of water on the hot side";
  parameter Units.Volume V_cold = 5e-4 "Volume of water on the cold side";
  parameter Real C_wall(unit="J/K", min=0) = 500 "Heat capacity of the whole wall, if it stores heat";
  parameter Real flow_exponent(unit="1", min=0) = 0.67 "Exponent of the flow in a film coefficient";
  parameter Real temperature_slope(unit="1/K") = 0.006 "Rise of a film coefficient, relative to its value at 0 degC";
  parameter Units.MassFlowRate m_flow_hot_nominal(min=0) = 0.15 "Hot flow at the nominal point";
  parameter Units.MassFlowRate m_flow_cold_nominal(min=0) = 0.15 "Cold flow at the nominal point";
  parameter Units.Temperature T_hot_nominal = 334.15 "Hot water at the nominal point";
  parameter Units.Temperature T_cold_nominal = 318.15 "Cold water at the nominal point";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  Units.Temperature T_hot[n_sections](each start=T_start, each fixed=true) "What leaves each hot section, from the hot inlet on";
  Units.Temperature T_cold[n_sections](each start=T_start, each fixed=true) "What leaves each cold section, facing T_hot";
  Units.Temperature T_wall[n_walls](each start=T_start, each fixed=true) "The wall between them, if it stores heat";
protected
  parameter Integer n_walls = if wall then n_sections else 0 "Number of wall temperatures";
  parameter Real y = if transfer == Interfaces.HeatTransfer.Constant then 0.0 else flow_exponent "Exponent in use";
  parameter Real b(unit="1/K") = if transfer == Interfaces.HeatTransfer.FlowAndTemperature then temperature_slope else 0.0
    "Slope in use";
  parameter Units.ThermalConductance K = UA/n_sections*(1/(1 + b*(T_hot_nominal - 273.15)) + 1/(1 + b*(T_cold_nominal - 273.15)))
    "Conductance of one section's film at the nominal flow and 0 degC";
  Real f_hot = ((hotInlet.m_flow/m_flow_hot_nominal)^2 + 1e-8)^(y/2) "Effect of the hot flow, rounded off at zero";
  Real f_cold = ((coldInlet.m_flow/m_flow_cold_nominal)^2 + 1e-8)^(y/2) "Effect of the cold flow, rounded off at zero";
  Units.ThermalConductance G_hot[n_sections] = {K*f_hot*(1 + b*(T_hot[i] - 273.15)) for i in 1:n_sections} "Hot films";
  Units.ThermalConductance G_cold[n_sections] = {K*f_cold*(1 + b*(T_cold[i] - 273.15)) for i in 1:n_sections} "Cold films";
  Units.Temperature T_hot_in[n_sections] = cat(1, {hotInlet.T}, T_hot[1:n_sections - 1]) "What enters each hot section";
  Units.Temperature T_cold_in[n_sections] = if counterflow then cat(1, T_cold[2:n_sections], {coldInlet.T})
    else cat(1, {coldInlet.T}, T_cold[1:n_sections - 1]) "What enters each cold section";
  Units.Temperature T_hot_mean[n_sections] = (T_hot_in + T_hot)/2 "Mean of each hot section";
  Units.Temperature T_cold_mean[n_sections] = (T_cold_in + T_cold)/2 "Mean of each cold section";
  Units.Power Q_hot[n_sections] "Heat that each hot section gives";
  Units.Power Q_cold[n_sections] "Heat that each cold section takes";
equation
  for i in 1:n_walls loop
    Q_hot[i] = G_hot[i]*(T_hot_mean[i] - T_wall[i]);
    Q_cold[i] = G_cold[i]*(T_wall[i] - T_cold_mean[i]);
    C_wall/n_sections*der(T_wall[i]) = Q_hot[i] - Q_cold[i];
  end for;
  for i in n_walls + 1:n_sections loop
    Q_hot[i] = G_hot[i]*G_cold[i]/(G_hot[i] + G_cold[i])*(T_hot_mean[i] - T_cold_mean[i]);
    Q_cold[i] = Q_hot[i];
  end for;
  rho*cp*V_hot/n_sections*der(T_hot) = hotInlet.m_flow*cp*(T_hot_in - T_hot) - Q_hot;
  rho*cp*V_cold/n_sections*der(T_cold) = coldInlet.m_flow*cp*(T_cold_in - T_cold) + Q_cold;
  Q_flow = sum(Q_cold);
  hotOutlet.T = T_hot[n_sections];
  coldOutlet.T = if counterflow then T_cold[1] else T_cold[n_sections];
  annotation (Documentation(info="<html>
<p>The model of P&aacute;lsson (1993). Heat passes between the means of what enters and what leaves two facing
sections, so two or three sections come close to the NTU formula. In counterflow with equal flows the
effectiveness is NTU/(1 + NTU) for any number.</p>
<p>Each film conducts K (m_flow/m_flow_nominal)<sup>flow_exponent</sup> (1 + temperature_slope T), with T in &deg;C.
<code>transfer</code> chooses which factors apply. K is the same on both sides, and such that the films in
series give UA at the nominal point. Nothing is lost to the surroundings.</p>
<p>Where UA/n_sections exceeds twice a side's m_flow cp, as at a low flow, an outlet can pass the other
side's inlet: use more sections. A step at an inlet first moves the other side too fast, since the mean
follows it at once.</p>
</html>"));
end SectionedExchanger;
