within HeatLoop.Components;
model Substation "Consumers that draw as much water as their demand for heat needs"
  extends Interfaces.TwoPort;
  parameter Units.Temperature T_supply_nominal = 348.15 "A supply temperature";
  parameter Units.Temperature T_return_nominal = 315.15 "The return temperature that goes with it";
  parameter Real return_slope(unit="1", min=0) = 0.2 "Rise of the return for each kelvin that the supply falls";
  parameter Units.TemperatureDifference dT_min = 5 "The least cooling, which bounds the flow";
  Interfaces.RealInput Q_flow(unit="W", min=0, nominal=1e6) "Heat taken"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Units.TemperatureDifference dT "Cooling of the water";
  Units.MassFlowRate m_flow = Q_flow/(cp*dT) "Water drawn";
protected
  Units.TemperatureDifference dT_free = inlet.T - T_return_nominal + return_slope*(inlet.T - T_supply_nominal)
    "Cooling, were there no least";
equation
  dT = (dT_free + dT_min + sqrt((dT_free - dT_min)^2 + 0.01))/2;
  outlet.m_flow = m_flow;
  outlet.T = inlet.T - dT;
  annotation (
    Icon(graphics={Polygon(points={{-70,-80},{-70,20},{0,90},{70,20},{70,-80},{-70,-80}},
      fillColor={235,200,160}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>m_flow = Q_flow/(c<sub>p</sub> dT), with ideal valves and no storage. A colder supply is cooled less and
comes back warmer, as it does through heat exchangers of a fixed size, so it costs flow twice over.</p>
<p>Like a pump, it sets the flow of its branch and does not read the flow at its inlet. The demand is always
met: judge the supply temperature and the flow by limits in the case.</p>
</html>"));
end Substation;
