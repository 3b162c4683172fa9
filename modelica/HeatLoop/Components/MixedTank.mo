within HeatLoop.Components;
model MixedTank "A well-mixed storage tank that several circuits pass through"
  extends Interfaces.Tank;
  parameter Integer n_circuits(min=1) = 2 "Number of circuits";
  Interfaces.Inlet inlet[n_circuits] "Water back from each circuit"
    annotation (Placement(transformation(extent={{-70,40},{-50,60}})));
  Interfaces.Outlet outlet[n_circuits] "Water to each circuit"
    annotation (Placement(transformation(extent={{50,40},{70,60}})));
equation
  Q_gain = sum(inlet[i].m_flow*cp*(inlet[i].T - T) for i in 1:n_circuits);
  for i in 1:n_circuits loop
    outlet[i].m_flow = inlet[i].m_flow;
    outlet[i].T = T;
  end for;
  annotation (Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = &Sigma; m_flow<sub>i</sub> c<sub>p</sub> (T<sub>in,i</sub> &minus; T)
+ Q_flow &minus; UA_loss (T &minus; T_ambient).</p>
<p>Circuit i leaves at outlet[i] and returns at inlet[i], so the volume never changes. There is no
stratification.</p>
</html>"));
end MixedTank;
