within HeatLoop.Interfaces;
partial model Cluster "The signals and sizes of an industry cluster"
  extends Water;
  parameter Integer n_sources(min=1) = 2 "Number of plants with surplus heat";
  parameter Integer n_sinks(min=1) = 2 "Number of plants that need heat";
  parameter Units.Power Q_source_nominal[n_sources] = {1400e3 + 1000e3*mod(i - 1, 2) for i in 1:n_sources}
    "Greatest surplus of each source";
  parameter Units.Power Q_sink_nominal[n_sinks] = {1500e3 + 600e3*mod(j - 1, 2) for j in 1:n_sinks}
    "Greatest demand of each sink";
  parameter Units.TemperatureDifference dT_glide = 12 "Supply minus return at the greatest heat flow; sizes the pumps";
  parameter Units.TemperatureDifference dT_sink = 12 "Logarithmic mean difference that sizes the sinks' exchangers";
  parameter Units.Temperature T_sink = 333 "Temperature at which the sinks take heat";
  parameter Units.Temperature T_start = 362 "Every temperature at the start";
  parameter Units.Length length = 102 "Of each source's supply pipe, and of its return pipe";
  parameter Units.Length diameter = 0.15 "Of the pipes";
  final parameter Units.Volume V_pipe = length*diameter^2*atan(1) "Water in one pipe";
  final parameter Units.VolumeFlowRate q_source[n_sources] = Q_source_nominal/(rho*cp*dT_glide) "The sources' fixed flows";
  final parameter Units.VolumeFlowRate q_max[n_sinks] = Q_sink_nominal/(rho*cp*dT_glide) "The sinks' greatest flows"
    annotation (Evaluate=true); // OpenModelica needs an input's start value to be a constant.
  final parameter Units.ThermalConductance UA_sink[n_sinks] = Q_sink_nominal/dT_sink "Of the sinks' exchangers";

  input Units.Power Q_supply[n_sources] "Surplus heat";
  input Units.Power Q_demand[n_sinks] "Heat demand";
  input Units.Power Q_dump[n_sources](each min=0, max=Q_source_nominal) "Heat dumped";
  input Units.Power Q_peak[n_sinks](each min=0, max=Q_sink_nominal) "Peak heat";
  input Units.VolumeFlowRate q_pump[n_sinks](min=q_max/1000, max=q_max, start=q_max/2) "Flow to each consumer";

  output Units.Power Q_delivered[n_sinks] "Heat delivered";
  output Units.Temperature T_source_return[n_sources] "Return temperature at each source";
  annotation (Documentation(info="<html>
<p>Peak heat is made at the sink, and is part of Q_delivered. T_source_return is taken after dumping.</p>
<p>The sizing rules are those of Knudsen et al. (2019). Nothing in the plant makes
Q_delivered equal Q_demand: that is the controller's task, set as a limit in the case.</p>
</html>"));
end Cluster;
