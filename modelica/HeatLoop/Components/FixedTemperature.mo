within HeatLoop.Components;
model FixedTemperature "A surface at a given temperature, whatever heat it takes"
  Interfaces.RealInput T(unit="K", displayUnit="degC", nominal=300) "Temperature"
    annotation (Placement(transformation(extent={{-130,-20},{-90,20}})));
  Interfaces.HeatPort heatPort "The surface" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
equation
  heatPort.T = T;
  annotation (
    Icon(graphics={
      Rectangle(extent={{-90,90},{90,-90}}, fillColor={215,215,215}, fillPattern=FillPattern.Backward),
      Text(extent={{-60,50},{60,-50}}, textString="T"),
      Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}),
    Documentation(info="<html><p>heatPort.Q_flow is the heat that it takes.</p></html>"));
end FixedTemperature;
