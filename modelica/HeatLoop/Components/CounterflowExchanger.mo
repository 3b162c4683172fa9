within HeatLoop.Components;
model CounterflowExchanger "A counterflow heat exchanger of well-mixed cells"
  extends Interfaces.CellExchanger;
equation
  UA_actual = UA;
  annotation (Documentation(info="<html>
<p>Each pair of facing cells exchanges UA/n_cells (T_hot &minus; T_cold). UA does not vary with flow, and
the wall stores no heat.</p>
<p>Few cells transfer less than a true counterflow exchanger of the same UA: with equal flows the
effectiveness is NTU/(1 + NTU + NTU/n_cells).</p>
</html>"));
end CounterflowExchanger;
