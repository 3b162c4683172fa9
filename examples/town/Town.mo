package Town "A furnace's surplus, two boilers and a heat pump serve a town through a tank"
  partial model Signals "What the model and the plant share"
    import HeatLoop.Units;
    parameter Units.Volume V = 300 "Volume of the tank";
    parameter Units.Temperature T_supply = 358.15 "Water to the town";
    parameter Units.Temperature T_return = 318.15 "Water from the town";
    parameter Units.Temperature T_ambient = 283.15 "Around the tank";
    parameter Units.ThermalConductance UA = 1.7*V^(2/3) "From the tank to its surroundings";
    parameter Real COP(unit="1") = 3 "Of the heat pump, on water at T_return";
    parameter Real c(unit="J/(m3.K)") = 4.18e6 "Heat capacity of water";
    input Units.Power Q_surplus "Surplus heat from the furnace";
    input Units.Power Q_load "Heat that the town takes";
    input Units.Power Q_el(min=0) "Heat from the electric boiler";
    input Units.Power Q_gas(min=0) "Heat from the gas boiler";
    input Units.Power Q_hp(min=0) "Heat from the heat pump";
    input Units.Power Q_dump(min=0) "Surplus heat dumped";
    output Units.Energy E "Heat in the tank";
    output Real soc(unit="1") = E/(c*V*(T_supply - T_return)) "Fill level of the tank";
    output Units.Power P_el "Electricity bought";
    output Units.Power F_gas = Q_gas/0.92 "Gas burnt";
  protected
    Units.Power Q_tank = Q_surplus - Q_dump + Q_el + Q_gas + Q_hp - Q_load "Into the tank";
  end Signals;

  model TwoZones "The controllers' model: an energy balance, which is linear"
    extends Signals(E(start=0.5*c*V*(T_supply - T_return), fixed=true));
  equation
    der(E) = Q_tank - UA*(T_return + E/(c*V) - T_ambient);
    P_el = Q_el/0.99 + Q_hp/COP;
  end TwoZones;

  model Layered "A plant whose tank has layers that mix, and whose heat pump does worse on warm water from its bottom"
    extends Signals;
    HeatLoop.Components.StratifiedTank tank(V=V, n_layers=8, stirring=0.05, rho=1000, cp=c/1000, UA_loss=UA,
      T_ambient=T_ambient, T_empty=T_return, T(start={if k <= 4 then T_supply else T_return for k in 1:8}));
    HeatLoop.Units.MassFlowRate m_town = 1000*Q_load/(c*(T_supply - T_return)) "Through the town";
    HeatLoop.Units.MassFlowRate m_charge = 1000*max(Q_tank, 0)/(c*max(T_supply - tank.T[end], 0.5)) "Through the tank";
    HeatLoop.Units.Temperature T_inlet = (m_town*T_return + m_charge*tank.T[end])/(m_town + m_charge) "Of the units";
  equation
    tank.topInlet[1].m_flow = m_charge;
    tank.topInlet[1].T = T_supply;
    tank.bottomInlet[1].m_flow = 1000*max(-Q_tank, 0)/(c*max(tank.T[1] - T_return, 0.5));
    tank.bottomInlet[1].T = T_return;
    E = tank.E;
    P_el = Q_el/0.99 + Q_hp/(COP*(1 - 0.002*(T_inlet - T_return)));
  end Layered;
end Town;
