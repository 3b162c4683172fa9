within;
package HeatLoop "Heat networks with storage, for closed-loop control studies"
  annotation (
    version="0.1.0",
    Icon(graphics={
      Ellipse(extent={{-80,80},{80,-80}}, lineColor={0,90,170}, lineThickness=2),
      Rectangle(extent={{-30,45},{30,-45}}, radius=15, fillColor={220,80,40}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html>
<p>Components for networks of liquid water, and plants built from them. The library needs no other.</p>
<p>Water moves one way, from an <a href=\"modelica://HeatLoop.Interfaces.Outlet\">Outlet</a> to one
<a href=\"modelica://HeatLoop.Interfaces.Inlet\">Inlet</a>. There is no pressure: give each closed loop one
<a href=\"modelica://HeatLoop.Components.Pump\">Pump</a>, which sets its flow. The equations are smooth and
free of events, so the same model serves as plant and as prediction model.</p>
</html>"));
end HeatLoop;
