model Dairy "An electric boiler charges a hot-water tank, from which a process draws heat"
  parameter Real V(unit="m3") = 40 "Volume of the tank";
  parameter Real c(unit="J/(m3.K)") = 4.18e6 "Heat capacity of water";
  parameter Real efficiency(unit="1") = 0.95 "Of the boiler";
  input Real P_boiler(unit="W", min=0, max=600e3) "Electric power";
  input Real Q_process(unit="W") "Heat drawn";
  output Real T(unit="K", start=333.15, fixed=true) "Temperature of the tank";
equation
  c*V*der(T) = efficiency*P_boiler - Q_process;
end Dairy;
