within HeatLoop.Interfaces;
connector Outlet "Water that leaves a component"
  output Units.MassFlowRate m_flow "Mass flow, never negative";
  output Units.Temperature T "Temperature";
  annotation (
    Icon(graphics={
      Ellipse(extent={{-100,100},{100,-100}}, lineColor={0,90,170}, fillColor={255,255,255}, fillPattern=FillPattern.Solid)}),
    Documentation(info="<html><p>Connect it to one inlet. Each further inlet would get the whole flow again,
unless a pump sets that branch's flow. A Splitter or a Manifold divides it.</p></html>"));
end Outlet;
