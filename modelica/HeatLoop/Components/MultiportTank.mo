within HeatLoop.Components;
model MultiportTank "A tank of layers, with each circuit's ports at heights of your choice"
  extends Interfaces.Layers;
  parameter Integer n_circuits(min=1) = 2 "Number of circuits";
  parameter Integer outlet_layer[n_circuits] = {if i == 1 then n_layers else 1 for i in 1:n_circuits}
    "Where each circuit draws, counted from the top";
  parameter Integer inlet_layer[n_circuits] = {if i == 1 then 1 else n_layers for i in 1:n_circuits}
    "Where each circuit returns";
  Interfaces.Inlet inlet[n_circuits] "Water back from each circuit" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Interfaces.Outlet outlet[n_circuits] "Water to each circuit" annotation (Placement(transformation(extent={{50,-10},{70,10}})));
equation
  m_circuits = sum(inlet[i].m_flow for i in 1:n_circuits);
  for i in 1:n_circuits loop
    assert(min(inlet_layer[i], outlet_layer[i]) >= 1 and max(inlet_layer[i], outlet_layer[i]) <= n_layers,
      "A port's layer must be from 1 to n_layers.");
    outlet[i].m_flow = inlet[i].m_flow;
    outlet[i].T = T[outlet_layer[i]];
  end for;
  for k in 1:n_layers - 1 loop
    m_down[k] = sum(inlet[i].m_flow*((if inlet_layer[i] <= k then 1 else 0) - (if outlet_layer[i] <= k then 1 else 0))
      for i in 1:n_circuits);
  end for;
  for k in 1:n_layers loop
    H_circuits[k] = cp*sum(inlet[i].m_flow*((if inlet_layer[i] == k then inlet[i].T else 0)
      - (if outlet_layer[i] == k then T[k] else 0)) for i in 1:n_circuits);
  end for;
  annotation (Documentation(info="<html><p>Circuit i leaves at outlet[i] and returns at inlet[i], so the volume never
changes. By default the first charges the tank and the others discharge it. The layers mix as those of a StratifiedTank
do.</p></html>"));
end MultiportTank;
