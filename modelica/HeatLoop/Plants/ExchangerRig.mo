within HeatLoop.Plants;
model ExchangerRig "A heat exchanger whose flows and four temperatures are measured"
  parameter Integer n_sections(min=1) = 2 "Number of sections on each side";
  parameter Boolean counterflow = true "False for parallel flow";
  parameter Boolean wall = false "Whether the wall stores heat";
  parameter Interfaces.HeatTransfer transfer = Interfaces.HeatTransfer.Flow "What the film coefficients depend on";
  parameter Units.ThermalConductance UA = 1000 "Conductance at the nominal point";
  parameter Units.Volume V_hot = 5e-4 "Volume of water on the hot side";
  parameter Units.Volume V_cold = 5e-4 "Volume of water on the cold side";
  parameter Real C_wall(unit="J/K", min=0) = 500 "Heat capacity of the wall, if it stores heat";
  parameter Real flow_exponent(unit="1", min=0) = 0.67 "Exponent of the flow in a film coefficient";
  parameter Real temperature_slope(unit="1/K") = 0.006 "Rise of a film coefficient, relative to its value at 0 degC";
  parameter Real meter_factor(unit="1", min=0) = 1 "True cold flow over the metered one";
  parameter Units.VolumeFlowRate q_nominal(min=0) = 1.5e-4 "Both metered flows at the nominal point";
  parameter Units.Temperature T_start = 323.15 "Temperature at the start";

  input Units.Temperature T_hot_in "Hot inlet";
  input Units.Temperature T_cold_in "Cold inlet";
  input Units.VolumeFlowRate q_hot "Hot flow";
  input Units.VolumeFlowRate q_cold "Cold flow, as metered";

  output Units.Temperature T_hot_out = exchanger.hotOutlet.T "Hot outlet";
  output Units.Temperature T_cold_out = exchanger.coldOutlet.T "Cold outlet";

  Components.Source hot(T=T_hot_in, V_flow=q_hot) "The hot stream";
  Components.Source cold(T=T_cold_in, V_flow=meter_factor*q_cold) "The cold stream";
  Components.SectionedExchanger exchanger(
    n_sections=n_sections, counterflow=counterflow, wall=wall, transfer=transfer, UA=UA, V_hot=V_hot, V_cold=V_cold,
    C_wall=C_wall, flow_exponent=flow_exponent, temperature_slope=temperature_slope, T_start=T_start,
    m_flow_hot_nominal=hot.rho*q_nominal, m_flow_cold_nominal=cold.rho*meter_factor*q_nominal) "The exchanger";
equation
  connect(hot.outlet, exchanger.hotInlet);
  connect(cold.outlet, exchanger.coldInlet);
  annotation (Documentation(info="<html>
<p>For fitting an exchanger to a record. Measured heat balances seldom close: <code>meter_factor</code> puts the
gap down to the cold flow meter, so that the exchanger itself conserves energy.</p>
<p>In the terms of P&aacute;lsson (1993), with n sections and m = rho q_nominal: UA = n &alpha; m cp,
meter_factor = &alpha;/&beta;, V_hot = n &tau;<sub>h</sub> q_nominal and
V_cold = n &tau;<sub>c</sub> q_nominal meter_factor.</p>
</html>"));
end ExchangerRig;
