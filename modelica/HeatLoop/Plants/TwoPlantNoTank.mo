within HeatLoop.Plants;
model TwoPlantNoTank "A supplier and a consumer with one lumped exchanger between them"
  extends Interfaces.TwoPlant;
  Components.LumpedExchanger exchanger(
    rho=rho, cp=cp, UA=UA_hex, mean=mean, T_hot_start=T_supplier, T_cold_start=T_consumer)
    "Heat exchanger between the two" annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
equation
  T_supplier_return = exchanger.hotOutlet.T;
  T_consumer_return = exchanger.coldOutlet.T;
  connect(supplier.outlet, exchanger.hotInlet) annotation (Line(points={{-90,10},{-40,10},{-40,6},{-10,6}}, color={220,80,40}));
  connect(consumer.outlet, exchanger.coldInlet) annotation (Line(points={{90,-10},{40,-10},{40,-6},{10,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-120,-60},{120,60}})),
    Documentation(info="<html><p><a href=\"modelica://HeatLoop.Plants.TwoPlant\">TwoPlant</a> without its tank.</p></html>"));
end TwoPlantNoTank;
