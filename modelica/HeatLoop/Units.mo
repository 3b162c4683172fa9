within HeatLoop;
package Units "SI types, with nominal values that scale the optimiser"
  type Temperature = Real(unit="K", displayUnit="degC", min=0, nominal=300);
  type TemperatureDifference = Real(unit="K", nominal=10);
  type Power = Real(unit="W", displayUnit="MW", nominal=1e6);
  type Energy = Real(unit="J", displayUnit="MWh", nominal=3.6e9);
  type Volume = Real(unit="m3", min=0);
  type Length = Real(unit="m", min=0);
  type VolumeFlowRate = Real(unit="m3/s", nominal=0.1);
  type MassFlowRate = Real(unit="kg/s", nominal=100);
  type ThermalConductance = Real(unit="W/K", displayUnit="kW/K", min=0, nominal=1e5);
  type Density = Real(unit="kg/m3", min=0);
  type SpecificHeatCapacity = Real(unit="J/(kg.K)", min=0);
  type Pressure = Real(unit="Pa", displayUnit="bar", nominal=1e5);
end Units;
