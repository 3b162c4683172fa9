within HeatLoop.Components;
model SinkLoop "A pumped loop from a tank to a plant that takes heat at a fixed temperature"
  extends Interfaces.Water;
  parameter Units.ThermalConductance UA_tank = 3e5 "Conductance to the tank";
  parameter Units.ThermalConductance UA_sink = 1.25e5 "Conductance to the plant";
  parameter Units.Temperature T_sink = 333 "Temperature at which the plant takes heat";
  Interfaces.RealInput V_flow(unit="m3/s", min=0, nominal=0.1) "Flow"
    annotation (Placement(transformation(origin={0,110}, extent={{-20,-20},{20,20}}, rotation=-90)));
  Interfaces.HeatPort heatPort "The tank" annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
protected
  Units.ThermalConductance C = rho*cp*sqrt(V_flow^2 + 1e-14) "Heat capacity rate";
equation
  heatPort.Q_flow = C*(heatPort.T - T_sink)/(1/(1 - exp(-UA_tank/C)) + 1/(1 - exp(-UA_sink/C)) - 1);
  annotation (
    Icon(graphics={
      Polygon(points={{-90,-70},{-90,40},{-40,0},{-40,40},{10,0},{10,40},{60,0},{60,80},{90,80},{90,-70},{-90,-70}},
        fillColor={170,213,255}, fillPattern=FillPattern.Solid),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html>
<p>Two <a href=\"modelica://HeatLoop.Components.SteadyCoil\">steady coils</a> in a closed loop, solved for the heat
flow: Q = C (T<sub>tank</sub> &minus; T_sink)/(1/&epsilon;<sub>tank</sub> + 1/&epsilon;<sub>sink</sub> &minus; 1).
The loop stores no heat, so delivery answers the pump at once.</p>
</html>"));
end SinkLoop;
