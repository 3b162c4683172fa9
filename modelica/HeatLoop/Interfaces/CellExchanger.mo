within HeatLoop.Interfaces;
partial model CellExchanger "A counterflow exchanger of well-mixed cells, with the conductance UA_actual"
  extends FourPort;
  parameter Units.ThermalConductance UA = 1e6 "Conductance of the whole exchanger";
  parameter Integer n_cells(min=1) = 5 "Number of cells on each side";
  parameter Units.Volume V = 1 "Volume of water on each side";
  parameter Units.Temperature T_start = 293.15 "Temperature at the start";
  Units.Temperature T_hot[n_cells](each start=T_start, each fixed=true) "Hot side, from its inlet on";
  Units.Temperature T_cold[n_cells](each start=T_start, each fixed=true) "Cold side, facing T_hot";
  Units.ThermalConductance UA_actual "Conductance of the moment";
protected
  Units.Power Q[n_cells] = UA_actual/n_cells*(T_hot - T_cold) "Heat through each cell's wall";
  Units.Temperature T_hot_in[n_cells] = cat(1, {hotInlet.T}, T_hot[1:n_cells - 1]) "What enters each hot cell";
  Units.Temperature T_cold_in[n_cells] = cat(1, T_cold[2:n_cells], {coldInlet.T}) "What enters each cold cell";
equation
  rho*cp*V/n_cells*der(T_hot) = hotInlet.m_flow*cp*(T_hot_in - T_hot) - Q;
  rho*cp*V/n_cells*der(T_cold) = coldInlet.m_flow*cp*(T_cold_in - T_cold) + Q;
  Q_flow = sum(Q);
  hotOutlet.T = T_hot[n_cells];
  coldOutlet.T = T_cold[1];
end CellExchanger;
