within HeatLoop.Components;
model ClosedTank "A well-mixed storage tank that takes and gives heat only through its heat port"
  extends Interfaces.Tank;
equation
  Q_gain = 0;
  annotation (Documentation(info="<html>
<p>&rho; c<sub>p</sub> V dT/dt = Q_flow &minus; UA_loss (T &minus; T_ambient). Any number of coils, heat pumps and
heat sources can share the port.</p>
</html>"));
end ClosedTank;
