within HeatLoop.Interfaces;
partial model TwoPlant "A supplier and a consumer with water at fixed temperatures, and their heat balances"
  extends Water(cp=4186);
  parameter Units.Temperature T_supplier = 368.15 "Water from the supplier";
  parameter Units.Temperature T_consumer = 293.15 "Water from the consumer";
  parameter Units.ThermalConductance UA_hex = 150e3 "Conductance of each exchanger";
  parameter MeanDifference mean = MeanDifference.Underwood "The exchangers' mean temperature difference";
  parameter Real tau(unit="s") = 5 "Time in which the boiler and the cooler close the balances";

  input Units.Power Q_supply "Surplus heat that the supplier must be rid of";
  input Units.Power Q_demand "Heat that the consumer needs";
  input Units.VolumeFlowRate q_supplier(min=0.001, max=0.05, start=0.05) "Flow from the supplier";
  input Units.VolumeFlowRate q_consumer(min=0.001, max=0.05, start=0.01) "Flow from the consumer";

  output Units.Power Q_dump(start=0, fixed=true) "Surplus heat that is dumped";
  output Units.Power Q_peak(start=0, fixed=true) "Peak heat that is bought";

  Components.Source supplier(rho=rho, cp=cp, T=T_supplier, V_flow=q_supplier) "The supplier's water"
    annotation (Placement(transformation(extent={{-110,0},{-90,20}})));
  Components.Source consumer(rho=rho, cp=cp, T=T_consumer, V_flow=q_consumer) "The consumer's water"
    annotation (Placement(transformation(extent={{110,-20},{90,0}})));
  Units.Temperature T_supplier_return "Water back to the supplier";
  Units.Temperature T_consumer_return "Water back to the consumer";
equation
  tau*der(Q_dump) + Q_dump = Q_supply - rho*cp*q_supplier*(T_supplier - T_supplier_return);
  tau*der(Q_peak) + Q_peak = Q_demand - rho*cp*q_consumer*(T_consumer_return - T_consumer);
  annotation (Documentation(info="<html>
<p>Q_dump and Q_peak are what is left of each balance. Neither can be negative in a real plant, so give both
a lower limit of zero in the case.</p>
</html>"));
end TwoPlant;
