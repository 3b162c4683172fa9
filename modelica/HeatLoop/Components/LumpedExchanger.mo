within HeatLoop.Components;
model LumpedExchanger "A counterflow exchanger with one temperature on each side"
  extends Interfaces.FourPort;
  parameter Units.ThermalConductance UA = 150e3 "Conductance";
  parameter Interfaces.MeanDifference mean = Interfaces.MeanDifference.Underwood "The mean temperature difference";
  parameter Units.Volume V = 0.05 "Volume of water on each side";
  parameter Units.Temperature T_hot_start = 293.15 "Hot outlet at the start";
  parameter Units.Temperature T_cold_start = 293.15 "Cold outlet at the start";
  parameter Units.TemperatureDifference dT_small = 0.02 "Below this, the root of a difference is rounded off";
  Units.Temperature T_hot(start=T_hot_start, fixed=true) "Hot outlet";
  Units.Temperature T_cold(start=T_cold_start, fixed=true) "Cold outlet";
protected
  parameter Real n = if mean == Interfaces.MeanDifference.Arithmetic then 1.0
    elseif mean == Interfaces.MeanDifference.Underwood then 1/3 else 0.3275 "Exponent of the power mean";
  Real dT[2] = {hotInlet.T - T_cold, T_hot - coldInlet.T} "Difference at each end, in kelvin";
  Real root = sum(dT[i]*(dT[i]^2 + dT_small^2)^((n - 1)/2) for i in 1:2)/2 "Mean of their signed roots";
equation
  Q_flow = UA*root*(root^2 + 1e-8)^((1/n - 1)/2);
  rho*cp*V*der(T_hot) = hotInlet.m_flow*cp*(hotInlet.T - T_hot) - Q_flow;
  rho*cp*V*der(T_cold) = coldInlet.m_flow*cp*(coldInlet.T - T_cold) + Q_flow;
  hotOutlet.T = T_hot;
  coldOutlet.T = T_cold;
  annotation (Documentation(info="<html>
<p>Q_flow = UA ((&Delta;T<sub>1</sub><sup>n</sup> + &Delta;T<sub>2</sub><sup>n</sup>)/2)<sup>1/n</sup>.
Each root keeps its sign and is rounded off near zero, where its slope would be infinite, so the equations
are smooth also where a difference changes sign.</p>
<p>No power mean falls to zero with one end's difference, as the logarithmic mean does. At a low flow the
outlet therefore passes the other side's inlet: by a fraction of a kelvin with Underwood's or Chen's mean,
and by far with the arithmetic one.</p>
</html>"));
end LumpedExchanger;
