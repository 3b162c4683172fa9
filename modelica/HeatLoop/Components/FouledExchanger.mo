within HeatLoop.Components;
model FouledExchanger "A counterflow exchanger of cells whose conductance falls with the flows and with fouling"
  extends Interfaces.CellExchanger;
  parameter Units.MassFlowRate m_flow_nominal = 300 "Flow on both sides at which the clean exchanger has UA";
  parameter Real exponent(unit="1", min=0) = 0.7 "Of the flow, in each side's film coefficient";
  parameter Real fouling(unit="1", min=0, max=0.99) = 0 "Share of UA that is lost at the nominal flows";
protected
  Real flows[2] = {hotInlet.m_flow, coldInlet.m_flow}/m_flow_nominal "Relative to the nominal one";
  Real films[2] = {(flows[i]^2 + 1e-6)^(-exponent/2) for i in 1:2}
    "Resistance of each side, relative to its nominal one";
equation
  UA_actual = UA/(sum(films)/2 + fouling/(1 - fouling));
  annotation (Documentation(info="<html>
<p>Three resistances in series: a film on each side, equal at the nominal flow, and the deposit.</p>
</html>"));
end FouledExchanger;
