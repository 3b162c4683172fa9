
model Store
  parameter Real E_start(unit="J") = 0;
  input Real buy(unit="W", min=0, max=1e6);
  input Real load(unit="W");
  output Real E(unit="J", start=E_start, fixed=true, nominal=3.6e9);
equation
  der(E) = buy - load;
end Store;
