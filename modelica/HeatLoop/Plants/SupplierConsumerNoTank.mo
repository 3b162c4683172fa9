within HeatLoop.Plants;
model SupplierConsumerNoTank "One supplier and one consumer of heat, with one exchanger between them"
  extends Interfaces.SupplierConsumer;
  Components.CounterflowExchanger exchanger(rho=rho, cp=cp, UA=UA_hex, n_cells=n_cells, T_start=T_start)
    "Heat exchanger between the two loops" annotation (Placement(transformation(extent={{-10,-10},{10,10}})));
equation
  connect(supplier.outlet, exchanger.hotInlet) annotation (Line(points={{-110,30},{-20,30},{-20,6},{-10,6}}, color={220,80,40}));
  connect(exchanger.hotOutlet, dump.inlet) annotation (Line(points={{-10,-6},{-20,-6},{-20,-30},{-80,-30}}, color={0,90,170}));
  connect(exchanger.coldOutlet, peak.inlet) annotation (Line(points={{10,6},{20,6},{20,30},{84,30}}, color={220,80,40}));
  connect(consumerPump.outlet, exchanger.coldInlet) annotation (Line(points={{100,-30},{20,-30},{20,-6},{10,-6}}, color={0,90,170}));
  annotation (
    Diagram(coordinateSystem(extent={{-150,-60},{150,60}})),
    Documentation(info="<html>
<p><a href=\"modelica://HeatLoop.Plants.SupplierConsumer\">SupplierConsumer</a> without its tank. Its 2.8 m<sup>3</sup>
of water warm 30 K in an hour at a surplus of 0.1 MW, so the heat flows must balance at all times.</p>
</html>"));
end SupplierConsumerNoTank;
