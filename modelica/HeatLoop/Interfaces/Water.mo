within HeatLoop.Interfaces;
partial model Water "Constant properties of the liquid"
  parameter Units.Density rho = 1000 "Density" annotation (Dialog(tab="Liquid"));
  parameter Units.SpecificHeatCapacity cp = 4180 "Specific heat capacity" annotation (Dialog(tab="Liquid"));
end Water;
