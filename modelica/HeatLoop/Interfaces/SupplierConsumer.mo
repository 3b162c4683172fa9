within HeatLoop.Interfaces;
partial model SupplierConsumer "A supplier's loop and a consumer's loop, each open where it meets an exchanger"
  extends Water;
  parameter Units.ThermalConductance UA_hex = 3e6 "Conductance of each whole exchanger";
  parameter Integer n_cells(min=1) = 5 "Cells in each exchanger";
  parameter Units.Temperature T_start = 343.78 "Every temperature at the start";
  parameter Units.VolumeFlowRate q_supplier = 0.3 "Flow on both sides of the supplier's exchanger";

  input Units.Power Q_supply "Surplus heat from the supplier";
  input Units.Power Q_demand "Heat that the consumer takes";
  input Units.Power Q_dump(min=0, max=1e7) "Heat dumped";
  input Units.Power Q_peak(min=0, max=1e7) "Peak heat";
  input Units.VolumeFlowRate q_cold(min=0.001, max=0.3, start=0.3) "Flow in the consumer's loop";

  output Units.Temperature T_supplier_process = supplier.T "Water leaving the supplier";
  output Units.Temperature T_supplier_return = dump.T "Water returning to the supplier, after dumping";
  output Units.Temperature T_consumer_process = consumer.T "Water leaving the consumer";
  output Units.Temperature T_consumer_return = peak.T "Water going to the consumer, after peak heating";

  Components.Heater supplier(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_supply) "The supplier's process"
    annotation (Placement(transformation(extent={{-130,20},{-110,40}})));
  Components.Dump dump(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_dump) "Cooler on the way back"
    annotation (Placement(transformation(extent={{-80,-40},{-100,-20}})));
  Components.Pump supplierPump(rho=rho, cp=cp, V_flow=q_supplier) "Pump of the supplier's loop"
    annotation (Placement(transformation(extent={{-110,-40},{-130,-20}})));
  Components.Heater peak(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_peak) "Peak boiler"
    annotation (Placement(transformation(extent={{84,20},{104,40}})));
  Components.Dump consumer(rho=rho, cp=cp, T_start=T_start, Q_flow=Q_demand) "The consumer's process"
    annotation (Placement(transformation(extent={{114,20},{134,40}})));
  Components.Pump consumerPump(rho=rho, cp=cp, V_flow=q_cold) "Pump of the consumer's loop"
    annotation (Placement(transformation(extent={{120,-40},{100,-20}})));
equation
  connect(dump.outlet, supplierPump.inlet) annotation (Line(points={{-100,-30},{-110,-30}}, color={0,90,170}));
  connect(supplierPump.outlet, supplier.inlet) annotation (Line(points={{-130,-30},{-140,-30},{-140,30},{-130,30}}, color={0,90,170}));
  connect(peak.outlet, consumer.inlet) annotation (Line(points={{104,30},{114,30}}, color={220,80,40}));
  connect(consumer.outlet, consumerPump.inlet) annotation (Line(points={{134,30},{142,30},{142,-30},{120,-30}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,60}})),
    Documentation(info="<html>
<p>The supplier's heat always enters and the consumer's always leaves, so a shortage shows as a
temperature that is too low, and a glut as one that is too high.</p>
</html>"));
end SupplierConsumer;
