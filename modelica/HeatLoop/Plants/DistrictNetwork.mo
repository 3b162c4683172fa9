within HeatLoop.Plants;
model DistrictNetwork "A heat plant, a trunk line to the town centre, and two branches beyond it"
  extends Interfaces.Water;
  parameter Real U_loss(unit="W/(m.K)", min=0) = 0.9 "Conductance to the ground, for each metre of each pipe";
  parameter Units.Temperature T_ground = 281.15 "Temperature of the ground";
  parameter Units.Temperature T_supply_start = 353.15 "Supply pipes at the start";
  parameter Units.Temperature T_return_start = 314.15 "Return pipes at the start";
  parameter Units.Length length = 5000 "Length of the trunk line";
  parameter Units.Length diameter = 0.4 "Inner diameter of the trunk line";
  parameter Units.MassFlowRate m_flow_nominal = 200 "Design flow";
  parameter Units.Power P_pump_nominal = 3e5 "Electricity for the pumps at the design flow";
  parameter Units.Temperature T_curve_mild = 353.15 "The operator's curve above its knee";
  parameter Units.Temperature T_curve_knee = 283.15 "The ambient temperature below which that curve rises";
  parameter Real curve_slope(unit="1") = 0.5 "Its rise for each kelvin below the knee";

  input Units.Temperature T_ambient "Outdoor temperature";
  input Units.Power Q_centre(min=0) "Heat demand of the centre";
  input Units.Power Q_east(min=0) "Heat demand of the east district";
  input Units.Power Q_north(min=0) "Heat demand of the north district";
  input Units.Temperature T_supply(start=353.15) "Supply temperature at the plant";

  output Units.Temperature T_at_centre = trunk.outlet.T "Supply temperature at the centre";
  output Units.Temperature T_at_east = east.T "Supply temperature in the east district";
  output Units.Temperature T_at_north = north.T "Supply temperature in the north district";
  output Units.Temperature T_minimum = promise.T "The least supply temperature that consumers are promised";
  output Units.Temperature T_curve = curve.T "The supply temperature that the operator's curve asks for";
  output Units.Temperature T_return = back.outlet.T "Return temperature at the plant";
  output Units.MassFlowRate m_flow = centre.m_flow + east.m_flow + north.m_flow "Flow through the plant";
  output Units.Power Q_plant = m_flow*cp*(T_supply - T_return) "Heat produced";
  output Units.Power Q_loss = trunk.Q_loss + back.Q_loss + east.Q_loss + north.Q_loss "Heat that the pipes lose";
  output Units.Power P_pump = P_pump_nominal*(m_flow/m_flow_nominal)^3 "Electricity for the pumps";
  output Units.Energy E_stored = east.E + north.E + rho*cp*trunk.V*(sum(trunk.T)/12 + sum(back.T)/3 - 2*273.15)
    "Heat in the pipes, above 0 degC";

  Components.AmbientCurve promise(T_ambient=T_ambient, T_mild=343.15, T_knee=283.15, slope=0.5) "What consumers are promised"
    annotation (Placement(transformation(extent={{-100,70},{-80,90}})));
  Components.AmbientCurve curve(T_ambient=T_ambient, T_mild=T_curve_mild, T_knee=T_curve_knee, slope=curve_slope) "The operator's curve"
    annotation (Placement(transformation(extent={{-100,35},{-80,55}})));
  Components.Source plant(rho=rho, cp=cp, T=T_supply, V_flow=m_flow/rho) "Heat plant"
    annotation (Placement(transformation(extent={{-100,-10},{-80,10}})));
  Components.Pipe trunk(rho=rho, cp=cp, length=length, diameter=diameter, n_cells=12, UA_loss=U_loss*length,
    T_ambient=T_ground, T_start=T_supply_start) "Trunk line, out" annotation (Placement(transformation(extent={{-70,-10},{-50,10}})));
  Components.Substation centre(rho=rho, cp=cp, Q_flow=Q_centre) "Town centre"
    annotation (Placement(transformation(extent={{-30,-10},{-10,10}})));
  Components.District east(rho=rho, cp=cp, Q_flow=Q_east, length=6000, diameter=0.2, U_loss=U_loss, T_ground=T_ground,
    T_supply_start=T_supply_start, T_return_start=T_return_start) "East district"
    annotation (Placement(transformation(extent={{-30,30},{-10,50}})));
  Components.District north(rho=rho, cp=cp, Q_flow=Q_north, length=9000, diameter=0.25, U_loss=U_loss, T_ground=T_ground,
    T_supply_start=T_supply_start, T_return_start=T_return_start) "North district"
    annotation (Placement(transformation(extent={{-30,70},{-10,90}})));
  Components.Junction branches(rho=rho, cp=cp) "Where the branches' returns meet"
    annotation (Placement(transformation(extent={{0,30},{20,50}})));
  Components.Junction returns(rho=rho, cp=cp) "Where the centre's return joins them"
    annotation (Placement(transformation(extent={{30,-10},{50,10}})));
  Components.Pipe back(rho=rho, cp=cp, length=length, diameter=diameter, n_cells=3, UA_loss=U_loss*length,
    T_ambient=T_ground, T_start=T_return_start) "Trunk line, back" annotation (Placement(transformation(extent={{70,-10},{90,10}})));
equation
  connect(plant.outlet, trunk.inlet) annotation (Line(points={{-80,0},{-70,0}}, color={0,90,170}));
  connect(trunk.outlet, centre.inlet) annotation (Line(points={{-50,0},{-30,0}}, color={0,90,170}));
  connect(trunk.outlet, east.inlet) annotation (Line(points={{-50,0},{-40,0},{-40,40},{-30,40}}, color={0,90,170}));
  connect(trunk.outlet, north.inlet) annotation (Line(points={{-50,0},{-40,0},{-40,80},{-30,80}}, color={0,90,170}));
  connect(east.outlet, branches.inlet) annotation (Line(points={{-10,40},{0,40}}, color={0,90,170}));
  connect(north.outlet, branches.branch) annotation (Line(points={{-10,80},{10,80},{10,50}}, color={0,90,170}));
  connect(centre.outlet, returns.inlet) annotation (Line(points={{-10,0},{30,0}}, color={0,90,170}));
  connect(branches.outlet, returns.branch) annotation (Line(points={{20,40},{40,40},{40,10}}, color={0,90,170}));
  connect(returns.outlet, back.inlet) annotation (Line(points={{50,0},{70,0}}, color={0,90,170}));
  annotation (
    Icon(graphics={
      Line(points={{-60,0},{0,0},{70,60},{0,0},{70,-60}}, color={0,90,170}, thickness=1),
      Rectangle(extent={{-95,25},{-55,-25}}, fillColor={220,80,40}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>An invented town of about 35 MW. The consumers set the flow, so both the delay to each of them and the
temperature lost on the way grow as the load falls. U_loss is high for a single pipe, as it stands for the
street pipes too.</p>
<p>There are no pressures. The pumps' power goes with the cube of the flow and does not heat the water.
The plant reaches any supply temperature at once: bound it, and its rate, in the case.</p>
</html>"));
end DistrictNetwork;
