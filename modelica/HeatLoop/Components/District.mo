within HeatLoop.Components;
model District "Consumers at the far end of a supply pipe and a return pipe"
  extends Interfaces.TwoPort;
  parameter Units.Length length = 5000 "Length of each pipe";
  parameter Units.Length diameter = 0.2 "Inner diameter";
  parameter Real U_loss(unit="W/(m.K)", min=0) = 0.9 "Conductance to the ground, for each metre of each pipe";
  parameter Units.Temperature T_ground = 281.15 "Temperature of the ground";
  parameter Units.Temperature T_supply_start = 353.15 "Supply pipe at the start";
  parameter Units.Temperature T_return_start = 314.15 "Return pipe at the start";
  parameter Integer n_supply(min=1) = 12 "Cells of the supply pipe";
  parameter Integer n_return(min=1) = 3 "Cells of the return pipe";
  Interfaces.RealInput Q_flow(unit="W", min=0, nominal=1e6) "Heat that the consumers take"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Units.Temperature T = supply.outlet.T "Supply temperature at the consumers";
  Units.MassFlowRate m_flow = consumers.m_flow "Water drawn";
  Units.Power Q_loss = supply.Q_loss + back.Q_loss "Heat lost";
  Units.Energy E = rho*cp*supply.V*(sum(supply.T)/n_supply + sum(back.T)/n_return - 2*273.15)
    "Heat in the pipes, above 0 degC";

  Pump draw(rho=rho, cp=cp, V_flow=m_flow/rho) "The flow that the consumers' valves let through"
    annotation (Placement(transformation(extent={{-80,-10},{-60,10}})));
  Pipe supply(rho=rho, cp=cp, length=length, diameter=diameter, n_cells=n_supply, UA_loss=U_loss*length,
    T_ambient=T_ground, T_start=T_supply_start) "Supply pipe" annotation (Placement(transformation(extent={{-45,-10},{-25,10}})));
  Substation consumers(rho=rho, cp=cp, Q_flow=Q_flow) "Consumers" annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
  Pipe back(rho=rho, cp=cp, length=length, diameter=diameter, n_cells=n_return, UA_loss=U_loss*length,
    T_ambient=T_ground, T_start=T_return_start) "Return pipe" annotation (Placement(transformation(extent={{25,-10},{45,10}})));
equation
  connect(inlet, draw.inlet) annotation (Line(points={{-100,0},{-80,0}}, color={0,90,170}));
  connect(draw.outlet, supply.inlet) annotation (Line(points={{-60,0},{-45,0}}, color={0,90,170}));
  connect(supply.outlet, consumers.inlet) annotation (Line(points={{-25,0},{-10,0}}, color={0,90,170}));
  connect(consumers.outlet, back.inlet) annotation (Line(points={{10,0},{25,0}}, color={0,90,170}));
  connect(back.outlet, outlet) annotation (Line(points={{45,0},{100,0}}, color={0,90,170}));
  annotation (
    Icon(graphics={
      Line(points={{-90,0},{90,0}}, color={0,90,170}, thickness=1),
      Polygon(points={{-40,-45},{-40,20},{0,60},{40,20},{40,-45},{-40,-45}}, fillColor={235,200,160}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>The consumers set the flow. At low load the water is longer on its way, and arrives colder: in the steady
state T &minus; T_ground falls by the factor (1 + U_loss length/(n_supply m_flow c<sub>p</sub>))<sup>&minus;n_supply</sup>.</p>
</html>"));
end District;
