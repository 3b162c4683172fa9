within HeatLoop.Interfaces;
connector Inlet "Water that enters a component"
  input Units.MassFlowRate m_flow "Mass flow, never negative";
  input Units.Temperature T "Temperature";
  annotation (Icon(graphics={
    Ellipse(extent={{-100,100},{100,-100}}, lineColor={0,90,170}, fillColor={0,90,170}, fillPattern=FillPattern.Solid)}));
end Inlet;
