package Modification "Each description ends with the model's values at the start"
  model DottedThreeDeep "y = 7"
    model A parameter Real k = 1; end A;
    model B A a(k=2); end B;
    model C B b(a.k=3); end C;
    C c(b.a.k=7);
    output Real y = c.b.a.k;
  end DottedThreeDeep;

  model DottedBesideNested "y = 345"
    model A parameter Real p = 1, q = 1, r = 1; end A;
    model B A a; end B;
    B b(a.p=3, a(q=4), a.r=5);
    output Real y = 100*b.a.p + 10*b.a.q + b.a.r;
  end DottedBesideNested;

  model DottedKeepsInner "y = 28"
    model A parameter Real p = 1, q = 1; end A;
    model B A a(p=2, q=3); end B;
    B b(a.q=8);
    output Real y = 10*b.a.p + b.a.q;
  end DottedKeepsInner;

  model DottedAttributes "y = 5; z = 9"
    model A Real x(start=1); parameter Real p(start=9, min=0); equation der(x) = -x; end A;
    model B A a(x.fixed=true); end B;
    B b(a.x.start=5, a.p.min=2);
    output Real y = b.a.x, z = b.a.p;
  end DottedAttributes;

  model DottedOverArray "y = 456"
    model A parameter Real k = 1; end A;
    model B A a; end B;
    B b[3](a.k={4, 5, 6});
    output Real y = b.a.k*{100, 10, 1};
  end DottedOverArray;

  model EachDotted "y = 33"
    model A parameter Real k[2] = {1, 1}; end A;
    model B A a; end B;
    B b[2](each a.k={2, 3});
    output Real y = 10*b[1].a.k[2] + b[2].a.k[2];
  end EachDotted;

  model EachOutside "y = 2323"
    model A parameter Real k = 1; end A;
    model B A a[2]; end B;
    B b[2](each a(k={2, 3}));
    output Real y = 1000*b[1].a[1].k + 100*b[1].a[2].k + 10*b[2].a[1].k + b[2].a[2].k;
  end EachOutside;

  model MatrixOfComponents "y = 64"
    model A parameter Real k[2]; end A;
    A a[2, 2](k={{{1, 2}, {3, 4}}, {{5, 6}, {7, 8}}});
    output Real y = 10*a[2, 1].k[2] + a[1, 2].k[2];
  end MatrixOfComponents;

  model ArrayByExpression "y = 6"
    model A parameter Real k = 0; end A;
    parameter Real total[3] = {4, 8, 12}, parts = 2;
    A a[3](k=total/parts);
    output Real y = a[3].k;
  end ArrayByExpression;

  model SameNameOutside "The k on the right is the outer one. y = 10"
    model A parameter Real k = 1, m = 2*k; end A;
    parameter Real k = 5;
    A a(k=k);
    output Real y = a.m;
  end SameNameOutside;

  model SiblingIsNotSeen "y = 50"
    model A parameter Real k = 1, m = 2; end A;
    parameter Real k = 50;
    A a(k=7, m=k);
    output Real y = a.m;
  end SiblingIsNotSeen;

  model ChainOfExtends "y = 432"
    model A parameter Real p = 1, q = 1, r = 1; end A;
    model B extends A(p=2, q=2, r=2); end B;
    model C extends B(p=3, q=3); end C;
    C c(p=4);
    output Real y = 100*c.p + 10*c.q + c.r;
  end ChainOfExtends;

  model ExtendsSeesOwnParameter "y = 18"
    model A parameter Real p = 1; end A;
    model B extends A(p=2*q); parameter Real q = 3; end B;
    B b(q=9);
    output Real y = b.p;
  end ExtendsSeesOwnParameter;

  model ShortClasses "y = 731"
    model A parameter Real p = 1, q = 1, r = 1; end A;
    model B = A(p=2, q=3);
    model C = B(p=7);
    C c;
    output Real y = 100*c.p + 10*c.q + c.r;
  end ShortClasses;

  model ShortClassHasNoScope "y = 40"
    model A parameter Real p = 1, q = 2; end A;
    parameter Real q = 40;
    model B = A(p=q);
    B b;
    output Real y = b.p;
  end ShortClassHasNoScope;

  model LocalClassModified "y = 91"
    model A parameter Real p = 1; end A;
    model B replaceable model Part = A; Part part; end B;
    B one(Part(p=9)), two;
    output Real y = 10*one.part.p + two.part.p;
  end LocalClassModified;

  model TypeAttributes "y = 20; z = 30"
    type Warm = Real(start=10, fixed=true);
    type Warmer = Warm(start=20);
    output Warmer y, z(start=30);
  equation
    der(y) = 0;
    der(z) = 0;
  end TypeAttributes;

  model ArrayType "y = 23"
    type Vector = Real[3](start={1, 2, 3}, each fixed=true);
    Vector x[2];
    output Real y = 10*x[1, 2] + x[2, 3];
  equation
    der(x) = zeros(2, 3);
  end ArrayType;

  model VariableBinding "y = 12"
    model A Real u = 1; Real v = 3*u; end A;
    model B A a(u=2); end B;
    B b(a.u=4 + time);
    output Real y = b.a.v;
  end VariableBinding;

  model RecordField "y = 510"
    record R Real a = 1; Real b = 2*a; end R;
    model A parameter R r(a=3); end A;
    A m(r.a=5);
    output Real y = 100*m.r.a + m.r.b;
  end RecordField;

  model RecordValueBeatsInnerField "y = 816"
    record R Real a = 1; Real b = 2*a; end R;
    model A parameter R r(a=3, b=4); end A;
    A m(r=R(a=8));
    output Real y = 100*m.r.a + m.r.b;
  end RecordValueBeatsInnerField;

  model RecordHandedDown "y = 76"
    record R parameter Real a = 1; parameter Real v[:] = {1, 2}; end R;
    record Big = R(a=7, v={1, 2, 3});
    model A parameter R r; Real total = sum(r.v); end A;
    model B parameter R r; A a[2](each r=r); end B;
    parameter Big big;
    B b(r=big);
    output Real y = 10*b.a[2].r.a + b.a[1].total;
  end RecordHandedDown;

  model RecordsInRecords "y = 34"
    record Layer Real d = 1; end Layer;
    record Wall Layer layers[2]; end Wall;
    parameter Wall first(layers(d={3, 4})), second = first;
    output Real y = second.layers.d*{10, 1};
  end RecordsInRecords;

  model SizeFromModifier "y = 410"
    model A parameter Real v[:] = {1}; final parameter Integer n = size(v, 1); Real w[n] = v; end A;
    model B A a; end B;
    B b(a.v={1, 2, 3, 4});
    output Real y = 100*b.a.n + sum(b.a.w);
  end SizeFromModifier;

  model ConditionByModifier "y = 5"
    connector Port Real T; flow Real Q; end Port;
    model Load Port port; parameter Real Q = 2; equation port.Q = Q; end Load;
    model Site
      parameter Boolean extra = true;
      Load base, more(Q=30) if extra;
      Port port;
    equation
      connect(base.port, port);
      connect(more.port, port);
    end Site;
    model Grid Port port; equation port.T = 300; end Grid;
    Site site(extra=false, base.Q=5);
    Grid grid;
    output Real y = -grid.port.Q;
  equation
    connect(site.port, grid.port);
  end ConditionByModifier;

  model FunctionDefault "y = 2006"
    function scale input Real x; input Real k = 2; output Real y; algorithm y := k*x; end scale;
    function more = scale(k=1000);
    output Real y = more(2 + time) + scale(3);
  end FunctionDefault;

  model Diamond "y = 3"
    model A parameter Real p = 1; end A;
    model B extends A; end B;
    model C extends A; end C;
    model D extends B; extends C; end D;
    D d(p=3);
    output Real y = d.p;
  end Diamond;
end Modification;
