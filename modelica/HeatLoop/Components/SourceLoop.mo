within HeatLoop.Components;
model SourceLoop "A plant's surplus heat, carried to a tank at a fixed flow, with a cooler on the way back"
  extends Interfaces.Water;
  parameter Units.VolumeFlowRate V_flow = 0.03 "Flow";
  parameter Units.ThermalConductance UA = 3e5 "Conductance to the tank";
  parameter Units.Volume V_pipe = 1.8 "Water in the supply pipe, and in the return pipe";
  parameter Integer n_cells(min=1) = 5 "Cells of the supply pipe, each of which touches the tank";
  parameter Units.Temperature T_start = 362 "Temperature at the start";
  Interfaces.RealInput Q_supply(unit="W", nominal=1e6) "Surplus heat"
    annotation (Placement(transformation(extent={{-130,20},{-90,60}})));
  Interfaces.RealInput Q_dump(unit="W", nominal=1e6) "Heat dumped"
    annotation (Placement(transformation(extent={{-130,-60},{-90,-20}})));
  Interfaces.HeatPort heatPort "The tank" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  Heater plant(rho=rho, cp=cp, V=V_pipe/2, T_start=T_start, Q_flow=Q_supply) "The plant's exchanger"
    annotation (Placement(transformation(extent={{-60,20},{-40,40}})));
  Coil coil(rho=rho, cp=cp, UA=UA, V=V_pipe, n_cells=n_cells, T_start=T_start) "Supply pipe"
    annotation (Placement(transformation(extent={{20,20},{40,40}})));
  Dump dump(rho=rho, cp=cp, V=V_pipe/2, T_start=T_start, Q_flow=Q_dump) "Cooler"
    annotation (Placement(transformation(extent={{40,-40},{20,-20}})));
  Pump pump(rho=rho, cp=cp, V_flow=V_flow) "Pump" annotation (Placement(transformation(extent={{-40,-40},{-60,-20}})));
equation
  connect(plant.outlet, coil.inlet) annotation (Line(points={{-40,30},{20,30}}, color={220,80,40}));
  connect(coil.outlet, dump.inlet) annotation (Line(points={{40,30},{54,30},{54,-30},{40,-30}}, color={0,90,170}));
  connect(dump.outlet, pump.inlet) annotation (Line(points={{20,-30},{-40,-30}}, color={0,90,170}));
  connect(pump.outlet, plant.inlet) annotation (Line(points={{-60,-30},{-74,-30},{-74,30},{-60,30}}, color={0,90,170}));
  connect(coil.heatPort, heatPort) annotation (Line(points={{30,40},{30,56},{80,56},{80,0},{100,0}}, color={190,0,0}));
  annotation (
    Icon(graphics={
      Polygon(points={{-90,-70},{-90,80},{-60,80},{-60,0},{-10,40},{-10,0},{40,40},{40,0},{90,40},{90,-70},{-90,-70}},
        fillColor={220,80,40}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>The return pipe's water is split between the cooler and the plant's exchanger.</p></html>"));
end SourceLoop;
