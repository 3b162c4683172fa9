within HeatLoop.Interfaces;
partial model Layers "A tank of well-mixed layers, through which circuits pass"
  extends Water;
  parameter Integer n_layers(min=2) = 5 "Number of layers";
  parameter Units.Volume V = 1000 "Volume of water, above zero";
  parameter Real stirring(unit="1", min=0) = 0.5 "Exchange between neighbouring layers, as a share of all circuits' flow";
  parameter Units.ThermalConductance UA_loss = 100 "Conductance to the surroundings";
  parameter Units.Temperature T_ambient = 283.15 "Temperature of the surroundings";
  parameter Units.Temperature T_start = 343.15 "Temperature at the start";
  parameter Units.Temperature T_empty = 273.15 "Temperature at which E is zero";
  Units.Temperature T[n_layers](each start=T_start, each fixed=true) "Layers, from the top down";
  Units.Energy E = rho*cp*V*(sum(T)/n_layers - T_empty) "Heat stored";
  Units.Power Q_loss = UA_loss*(sum(T)/n_layers - T_ambient) "Heat lost";
protected
  Units.MassFlowRate m_circuits "All circuits' flow";
  Units.MassFlowRate m_down[n_layers - 1] "Net flow down from each layer to the next";
  Units.Power H_circuits[n_layers] "Enthalpy that the circuits bring to each layer, less what they take";
  Units.Power H[n_layers + 1] "Enthalpy that flows down into each layer, and out below the last";
equation
  assert(V > 0, "The tank's volume must be above zero.");
  H[1] = 0;
  H[n_layers + 1] = 0;
  for k in 2:n_layers loop
    H[k] = cp*(m_down[k - 1]*(T[k - 1] + T[k])/2 + (T[k - 1] - T[k])*(sqrt(m_down[k - 1]^2 + 1e-4)/2 + stirring*m_circuits)
      + rho*V/n_layers/60*(T[k - 1] - T[k])*(1 - tanh(20*(T[k - 1] - T[k])))/2);
  end for;
  for k in 1:n_layers loop
    rho*cp*V/n_layers*der(T[k]) = H_circuits[k] + H[k] - H[k + 1] - UA_loss/n_layers*(T[k] - T_ambient);
  end for;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-55,90},{55,30}}, fillColor={220,80,40}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-55,30},{55,-30}}, fillColor={255,170,120}, fillPattern=FillPattern.Solid),
      Rectangle(extent={{-55,-30},{55,-90}}, fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}));
end Layers;
