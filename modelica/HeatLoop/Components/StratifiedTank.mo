within HeatLoop.Components;
model StratifiedTank "A tank of layers, charged and discharged at the top"
  extends Interfaces.Water;
  parameter Integer n_chargers(min=1) = 1 "Circuits that draw at the bottom and return at the top";
  parameter Integer n_dischargers(min=1) = 1 "Circuits that draw at the top and return at the bottom";
  parameter Integer n_layers(min=2) = 5 "Number of layers";
  parameter Units.Volume V = 1000 "Volume of water, above zero";
  parameter Real stirring(unit="1", min=0) = 0.5 "Exchange between neighbouring layers, as a share of all circuits' flow";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance to the surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 343.15 "Temperature at the start";
  parameter Units.Temperature T_empty = 273.15 "Temperature at which E is zero";
  Interfaces.Inlet topInlet[n_chargers] "From each charger" annotation (Placement(transformation(extent={{-70,50},{-50,70}})));
  Interfaces.Outlet bottomOutlet[n_chargers] "To each charger" annotation (Placement(transformation(extent={{-70,-70},{-50,-50}})));
  Interfaces.Outlet topOutlet[n_dischargers] "To each discharger" annotation (Placement(transformation(extent={{50,50},{70,70}})));
  Interfaces.Inlet bottomInlet[n_dischargers] "From each discharger" annotation (Placement(transformation(extent={{50,-70},{70,-50}})));
  Units.Temperature T[n_layers](each start=T_start, each fixed=true) "Layers, from the top down";
  Units.Energy E = rho*cp*V*(sum(T)/n_layers - T_empty) "Heat stored";
  Units.Power Q_loss = UA_loss*(sum(T)/n_layers - T_ambient) "Heat lost";
protected
  Units.MassFlowRate m_charge = sum(topInlet[i].m_flow for i in 1:n_chargers) "All chargers' flow";
  Units.MassFlowRate m_discharge = sum(bottomInlet[j].m_flow for j in 1:n_dischargers) "All dischargers' flow";
  Units.MassFlowRate m_down = m_charge - m_discharge "Net flow down through the layers";
  Units.Power H[n_layers + 1] "Enthalpy that flows down into each layer, and out below the last";
equation
  assert(V > 0, "The tank's volume must be above zero.");
  H[1] = cp*(sum(topInlet[i].m_flow*topInlet[i].T for i in 1:n_chargers) - m_discharge*T[1]);
  H[n_layers + 1] = cp*(m_charge*T[n_layers] - sum(bottomInlet[j].m_flow*bottomInlet[j].T for j in 1:n_dischargers));
  for k in 2:n_layers loop
    H[k] = cp*(m_down*(T[k - 1] + T[k])/2 + (T[k - 1] - T[k])*(sqrt(m_down^2 + 1e-4)/2 + stirring*(m_charge + m_discharge))
      + rho*V/n_layers/60*(T[k - 1] - T[k])*(1 - tanh(20*(T[k - 1] - T[k])))/2);
  end for;
  for k in 1:n_layers loop
    rho*cp*V/n_layers*der(T[k]) = H[k] - H[k + 1] - UA_loss/n_layers*(T[k] - T_ambient);
  end for;
  for i in 1:n_chargers loop
    bottomOutlet[i].m_flow = topInlet[i].m_flow;
    bottomOutlet[i].T = T[n_layers];
  end for;
  for j in 1:n_dischargers loop
    topOutlet[j].m_flow = bottomInlet[j].m_flow;
    topOutlet[j].T = T[1];
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-55,90},{55,30}}, fillColor={220,80,40}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-55,30},{55,-30}}, fillColor={255,170,120}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-55,-30},{55,-90}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html>
<p>The net flow carries water from layer to layer, and the inlets' jets stir neighbours together. A layer that
is colder than the one below mixes with it within about a minute.</p>
</html>"));
end StratifiedTank;
