within HeatLoop.Interfaces;
partial model TwoPort "A component that one stream passes through"
  extends Water;
  Inlet inlet "Water in" annotation (Placement(transformation(extent={{-110,-10},{-90,10}})));
  Outlet outlet "Water out" annotation (Placement(transformation(extent={{90,-10},{110,10}})));
  annotation (Icon(graphics={Text(extent={{-150,-100},{150,-140}}, textString="%name", textColor={0,0,255})}));
end TwoPort;
