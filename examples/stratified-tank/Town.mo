model Town "An electric boiler charges a layered tank, from which a town draws what flow it needs"
  import HeatLoop.Units;
  parameter Units.Volume V = 400 "Volume of the tank";
  parameter Real stirring(unit="1") = 0.05 "How much the flows mix the layers. With 100 the tank is as good as mixed";
  parameter Units.Temperature T_charge = 363.15 "Water from the boiler";
  parameter Units.Temperature T_return = 313.15 "Water from the town";
  parameter Real c(unit="J/(m3.K)") = 4.18e6 "Heat capacity of water";
  input Units.VolumeFlowRate q_charge(min=0) "Flow through the boiler";
  input Units.Power Q_demand "Heat that the town takes";
  HeatLoop.Components.StratifiedTank tank(V=V, n_layers=6, stirring=stirring, T_start=348.15, rho=1000, cp=c/1000);
  output Units.Temperature T_top = tank.T[1] "Supply temperature to the town";
  output Units.Temperature T_bottom = tank.T[end] "Temperature at the bottom of the tank";
  output Units.Power P_boiler = c*q_charge*(T_charge - T_bottom) "Electricity for the boiler";
  output Units.Energy E_stored = tank.E "Heat in the tank";
equation
  tank.topInlet[1].m_flow = 1000*q_charge;
  tank.topInlet[1].T = T_charge;
  tank.bottomInlet[1].m_flow = 1000*Q_demand/(c*(T_top - T_return));
  tank.bottomInlet[1].T = T_return;
end Town;
