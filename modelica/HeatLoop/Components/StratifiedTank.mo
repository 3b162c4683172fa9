within HeatLoop.Components;
model StratifiedTank "A tank of layers, charged and discharged at the top"
  extends Interfaces.Layers;
  parameter Integer n_chargers(min=1) = 1 "Circuits that draw at the bottom and return at the top";
  parameter Integer n_dischargers(min=1) = 1 "Circuits that draw at the top and return at the bottom";
  Interfaces.Inlet topInlet[n_chargers] "From each charger" annotation (Placement(transformation(extent={{-70,50},{-50,70}})));
  Interfaces.Outlet bottomOutlet[n_chargers] "To each charger" annotation (Placement(transformation(extent={{-70,-70},{-50,-50}})));
  Interfaces.Outlet topOutlet[n_dischargers] "To each discharger" annotation (Placement(transformation(extent={{50,50},{70,70}})));
  Interfaces.Inlet bottomInlet[n_dischargers] "From each discharger" annotation (Placement(transformation(extent={{50,-70},{70,-50}})));
protected
  Units.MassFlowRate m_charge = sum(topInlet[i].m_flow for i in 1:n_chargers) "All chargers' flow";
  Units.MassFlowRate m_discharge = sum(bottomInlet[j].m_flow for j in 1:n_dischargers) "All dischargers' flow";
equation
  m_circuits = m_charge + m_discharge;
  m_down = fill(m_charge - m_discharge, n_layers - 1);
  H_circuits[1] = cp*(sum(topInlet[i].m_flow*topInlet[i].T for i in 1:n_chargers) - m_discharge*T[1]);
  H_circuits[n_layers] = cp*(sum(bottomInlet[j].m_flow*bottomInlet[j].T for j in 1:n_dischargers) - m_charge*T[n_layers]);
  for k in 2:n_layers - 1 loop
    H_circuits[k] = 0;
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
    Documentation(info="<html>
<p>The net flow carries water from layer to layer, and the inlets' jets stir neighbours together. A layer that
is colder than the one below mixes with it within about a minute.</p>
</html>"));
end StratifiedTank;
