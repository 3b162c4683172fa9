package Tables "The Standard Library's tables and sources. Each description states values that follow from the entries"
  import Modelica.Blocks.Sources;
  import Modelica.Blocks.Tables.*;
  import Modelica.Blocks.Types.Extrapolation;
  import Modelica.Blocks.Types.Smoothness;
  constant Real curve[:, :] = [1, 10, 0; 2, 20, 5; 4, 10, 6; 5, 12, 2; 7, 0, 1];

  model Curves "y[1] = 15 at t = 3, y[2] = 20 at t = 3, y[3] = 0 at t = 8, y[4] = 15 at t = 9, y[1] = -6 at t = 8"
    CombiTable1Ds linear(table=curve, u=time);
    CombiTable1Ds stairs(table=curve, smoothness=Smoothness.ConstantSegments, u=time);
    CombiTable1Ds held(table=curve, extrapolation=Extrapolation.HoldLastPoint, u=time);
    CombiTable1Ds periodic(table=curve, extrapolation=Extrapolation.Periodic, u=time);
    CombiTable1Dv smooth(table=curve, columns={3, 2}, smoothness=Smoothness.ContinuousDerivative, u={time, 9 - time});
    output Real y[4] = {linear.y[1], stairs.y[1], held.y[1], periodic.y[1]};
    annotation (experiment(StopTime=10));
  end Curves;

  model Map "y = 3.75 at t = 1.5"
    parameter Real entries[:, :] = [0, 10, 20, 40; 1, 2, 3, 5; 2, 4, 6, 7; 4, 1, 1, 9];
    CombiTable2Ds cop(table=entries, u1=time, u2=10*time);
    CombiTable2Ds held(table=entries, extrapolation=Extrapolation.HoldLastPoint, u1=time, u2=45 - 10*time);
    CombiTable2Ds stairs(table=entries, smoothness=Smoothness.ConstantSegments, extrapolation=Extrapolation.HoldLastPoint,
      u1=time, u2=45 - 10*time);
    output Real y = cop.y;
    annotation (experiment(StopTime=5));
  end Map;

  model Schedules "E = 7 at t = 11, y = 1.5 at t = 2.5"
    Sources.CombiTimeTable shifts(table=[0, 0; 1, 0; 1, 2; 2, 2; 2, 0; 3, 0], extrapolation=Extrapolation.Periodic);
    Sources.CombiTimeTable late(table=[0, 0; 1, 4], timeScale=4, startTime=2, offset={1});
    Sources.CombiTimeTable stairs(table=curve, smoothness=Smoothness.ConstantSegments, startTime=0.5, shiftTime=-1);
    Sources.CombiTimeTable smooth(table=curve, smoothness=Smoothness.ContinuousDerivative);
    output Real E(start=-1, fixed=true), y = late.y[1];
  equation
    der(E) = shifts.y[1];
    annotation (experiment(StopTime=11));
  end Schedules;

  model Signals "E = 3 at t = 10, y = 15 at t = 3, z = 15 at t = 3"
    Sources.Pulse pulse(period=2, width=30);
    Sources.TimeTable table(table=[0, 0; 2, 20; 4, 10; 4, 0; 6, 2]);
    Sources.SawTooth saw(period=3);
    Modelica.Blocks.Logical.Hysteresis hysteresis(uLow=3, uHigh=12, u=table.y);
    Modelica.Blocks.Logical.Timer timer(u=hysteresis.y);
    Modelica.Blocks.Discrete.ZeroOrderHold hold(samplePeriod=1.3, u=table.y);
    Modelica.Blocks.Math.Mean mean(f=0.4, u=table.y);
    output Real E(start=0, fixed=true), y = table.y, z = Modelica.Math.Vectors.interpolate(curve[:, 1], curve[:, 2], time);
  equation
    der(E) = pulse.y;
    annotation (experiment(StopTime=10));
  end Signals;

  model JoinedCapacities "T = 301 at t = 3"
    import Modelica.Thermal.HeatTransfer;
    HeatTransfer.Components.HeatCapacitor water(C=2000, T(start=300, fixed=true)), wall(C=1000);
    HeatTransfer.Sources.FixedHeatFlow heater(Q_flow=1000);
    output Real T = wall.T;
  equation
    connect(heater.port, water.port);
    connect(wall.port, water.port);
    annotation (experiment(StopTime=3));
  end JoinedCapacities;
end Tables;
