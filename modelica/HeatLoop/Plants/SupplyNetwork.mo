within HeatLoop.Plants;
model SupplyNetwork "A network's pressure, held by waste heat, a hot-water store and an electric boiler"
  parameter Units.Density rho = 1000 "Density";
  parameter Real m_network(unit="kg") = 15000 "Water in the network";
  parameter Real compliance(unit="1") = 0.1 "Relative change of that mass for a relative change of pressure";
  parameter Units.Pressure p_nominal = 5e5 "Pressure at the start";
  parameter Units.Volume V_start = 2500 "Hot water in the store at the start";
  final parameter Units.VolumeFlowRate q_max = 1000/3600 "Capacity of each line";

  input Units.VolumeFlowRate q_supply "Hot water from waste heat";
  input Units.VolumeFlowRate q_demand "Hot water that the consumers take";
  input Units.VolumeFlowRate q_direct(min=0, max=q_max) "From waste heat to the network";
  input Units.VolumeFlowRate q_discharge(min=0, max=q_max) "From the store to the network";
  input Units.VolumeFlowRate q_boiler(min=0, max=q_max) "From the electric boiler to the network";
  input Units.VolumeFlowRate q_dump(min=0, max=q_max) "Waste heat that is dumped";

  output Units.Pressure p(start=p_nominal, fixed=true) "Pressure in the network";
  output Units.Volume V(start=V_start, fixed=true, nominal=1000) "Hot water in the store";
  output Units.VolumeFlowRate q_excess = q_supply - q_direct "Waste heat that the network does not take";
  output Units.VolumeFlowRate q_charge = q_excess - q_dump "From waste heat to the store";
equation
  m_network*compliance*der(p) = p_nominal*rho*(q_direct + q_discharge + q_boiler - q_demand);
  der(V) = q_charge - q_discharge;
  annotation (Documentation(info="<html>
<p>The plant of Zotic&#259; et al. (2021). All water has one temperature, so a flow
stands for heat. The store's volume is a limit of the case, not a part of the model.</p>
</html>"));
end SupplyNetwork;
