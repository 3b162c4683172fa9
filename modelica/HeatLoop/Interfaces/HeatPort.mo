within HeatLoop.Interfaces;
connector HeatPort "A surface through which heat flows"
  Units.Temperature T "Temperature";
  flow Units.Power Q_flow "Heat flow into the component";
  annotation (Icon(graphics={
    Rectangle(extent={{-100,100},{100,-100}}, lineColor={190,0,0}, fillColor={190,0,0}, fillPattern=FillPattern.Solid)}));
end HeatPort;
