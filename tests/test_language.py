"""Lookup, modification, redeclaration and start values. `scripts/differential.py` checks these models with omc."""

import re
from pathlib import Path

import fmpy
import numpy as np
import pytest

import heatloop
from heatloop.compiler.embedded import build_fmu, compile_model
from heatloop.errors import InputError

MODELS = Path(__file__).parent / "modelica"
STATED = [
    pytest.param(file, f"{file.stem}.{name}", text, id=f"{file.stem}.{name}")
    for file in sorted(MODELS.glob("*.mo"))
    for name, text in re.findall(r'^  model (\w+) "(.*)"', file.read_text(), re.MULTILINE)
]
REFUSED = {
    "MissingLibrary": r"mo:2: Elsewhere is not declared. If it is a library",
    "PumpTable": r"mo:2: Modelica is not declared. Add the Modelica Standard Library",
}


def compiled(body, **parameters):
    Path("M.mo").write_text(f"model M\n{body}\nend M;\n")
    return compile_model("M", [Path("M.mo")], parameters)


def at_start(model):
    given = [[variable.start for variable in group] for group in (model.inputs, model.parameters)]
    states = model.initial(0, np.zeros(len(model.states)), *given)
    values = [*states.full().ravel(), *model.values(0, states, *given).full().ravel()]
    return dict(zip((v.name for v in (*model.states, *model.calculated, *model.algebraics)), values, strict=True))


@pytest.mark.parametrize(("file", "name", "description"), STATED)
def test_a_model_starts_at_the_values_that_it_states(file, name, description):
    expected = {key: float(value) for key, value in re.findall(r"(\w+) = (-?[\d.]+)", description)}
    values = at_start(compile_model(name, [file]))
    assert expected and {key: values[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("file", sorted((MODELS / "trials").glob("*.mo")), ids=lambda file: file.stem)
def test_a_trial_gives_the_value_that_it_states_or_is_refused_with_its_cause(file, monkeypatch):
    monkeypatch.delenv("MODELICAPATH", raising=False)
    if file.stem in REFUSED:
        with pytest.raises(InputError, match=REFUSED[file.stem]):
            compile_model(file.stem, [file])
        return
    model = compile_model(file.stem, [file])
    stated = re.findall(r"([\w\[\]]+) = ([\d.]+) at t = ([\d.]+)", file.read_text(encoding="utf-8"))
    assert stated
    for name, value, time in stated:
        if time == "0" and model.is_explicit:
            found = at_start(model)[name]
        else:
            rows = fmpy.simulate_fmu(str(build_fmu(model)), stop_time=float(time) or 1, relative_tolerance=1e-9)
            found = rows[name][-1 if float(time) else 0]
        assert found == pytest.approx(float(value), rel=1e-6)


TANK = (
    "model Tank parameter Real V = 1; final parameter Real m = 2*V; Real T(start=1); equation der(T) = 0; end Tank;\n"
)
SITE = TANK + "model Site replaceable Tank tank; replaceable model Spare = Tank; end Site;\n"


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (TANK + "Tank tank(Vol=2);", r":3: M\.Tank has no Vol to modify"),
        (SITE + "Site site(tank.v=2);", r":4: .*no v to modify\. Did you mean V\?"),
        (SITE + "extends Site(tnak.V=2);", r":4: .*no tnak to modify\. Did you mean tank\?"),
        (TANK + "Tank tank(T.strat=2);", r":3: the variable tank\.T has no strat to modify\. Did you mean start\?"),
        (TANK + "Tank tank(V.start.x=2);", r":3: the attribute tank\.V\.start has no x"),
        (TANK + "Tank tank(m=2);", r":3: tank\.m is final"),
        (TANK + "model Big = Tank(final V=9);\nBig big(V=2);", r":4: big\.V is final"),
        (SITE + "Site site(tank.V=2, tank(V=3));", r":4: tank\.V is modified twice"),
        (TANK + "Tank a, b = a;", r":3: b is a submodel, so it takes no value"),
        (TANK + "Tank tank[2](V={1, 2, 3});", r":3: a value of size \[3\] is given to an array of \[2\]"),
        (SITE + "extends Site(Spare=Tank); Spare spare;", r":4: Spare is a class\. Write `redeclare model Spare"),
        (SITE + "model Big extends Site(tank.V=5); end Big;\nBig big(redeclare Tank tank);", r":4: tank\.V .*disagree"),
        (TANK + "extends Tank;\nparameter Real V = 3;", r":4: V is also declared at .*M\.mo:2"),
        ("package P constant Real a = 1; end P;\npackage Q = P(b=2); Real y = Q.a;", r":3: .*no b to modify"),
        ("model A outer Real x; end A;\ninner Real x = 1; A a(x=2);", r":2: a\.x is outer, so it cannot be modified"),
        ("model A parameter Real k = 1; end A;\nReal y = A.k;", r":2: M\.A\.k is not a constant"),
        ("partial model A Real x = 1; end A;\nA a;", r":3: a is of the partial class M\.A"),
        ("partial function f input Real x; output Real y; end f;\nReal y = f(1);", r":3: .*f has no algorithm"),
        (
            "function f input Real x; output Real y = x; end f;\nReal y = f(z=1);",
            r":3: the argument z of M\.f does not",
        ),
        ("Real y = atan2(y=1, x=2);", r":2: atan2\(\) cannot take the named arguments"),
        ("model A Real x = 1; end A; A a if false;\nReal y = a.x;", r":3: a is used, but its condition is false"),
        ("parameter Integer n = 2.5;", r":2: n is of type Integer, and cannot be 2\.5"),
        ("parameter Real a = b, b = a;", r":2: the value of a depends on itself"),
        ("Real x = time;\nparameter Real p = x;", r":3: the parameter p depends on the variable x"),
        ("Real x = time;\nReal y(start=x); equation der(y) = 1;", r":3: the start value of y depends on"),
        ("final parameter Real a = 0,\nb = 1/a;", r":3: the parameter b is not a number"),
        ("model A extends A; end A;\nA a;", r"A is defined by itself|is defined by itself"),
        ("model A A a; end A;\nA a;", r"M\.A contains itself"),
        (
            "connector A Real x; end A; connector B Real y; end B;\nA a; B b; equation connect(a, b);",
            r":3: only one of",
        ),
        ("Real x[2];\nequation x = {1, 2, 3};", r":3: the left side has size \[2\], and the right side \[3\]"),
        ("Real x;\nequation x := 1;", r":3: this is a statement"),
        ("Real x = 1;\nReal y = sum(x, 1, size(x, 4));", r":3: `size` cannot take"),
        ("model A Real x = 1;\nend B;", r":3: syntax error: `end A` is expected"),
    ],
)
def test_what_would_be_lost_or_is_wrong_is_refused_at_its_line(body, message):
    with pytest.raises(InputError, match=message):
        compiled(body)


@pytest.mark.parametrize(
    "body",
    [
        "parameter Integer n = 2; Real T[n] = ones(n);",
        "model Cell Real T = 1; end Cell; parameter Integer n = 2; Cell cells[n];",
        "parameter Integer n = 2; Real y = sum(i for i in 1:n);",
        "model Row Real T[400] = ones(400); end Row; parameter Integer n = 2; Row rows[div(n, 10000)];",
    ],
)
def test_a_size_that_cannot_be_built_is_refused(body):
    with pytest.raises(InputError, match=r"M\.mo:2: .*At most 100,000 can be built"):
        compiled(body, n=10**7)


def test_a_pipe_of_a_thousand_cells_builds_and_delays_a_front():
    fmu = build_fmu(
        compiled("""HeatLoop.Components.Source source(T=340, V_flow=pipe.V/100);
            HeatLoop.Components.Pipe pipe(n_cells=1000, length=100, diameter=0.1, UA_loss=0, T_start=300);
            output Real T = pipe.T[10];
            equation connect(source.outlet, pipe.inlet);""")
    )
    erlang = 1 - sum(np.exp(-10.0) * 10.0**k / np.prod(np.arange(1.0, k + 1)) for k in range(10))
    assert fmpy.simulate_fmu(str(fmu), stop_time=1, output_interval=1)["T"][-1] == pytest.approx(
        300 + 40 * erlang, abs=0.1
    )


@pytest.mark.parametrize(
    ("body", "told"),
    [
        (
            "Real x(start=1), y(start=2) = x; equation der(x) = 1;",
            "x starts from the start value of x, not from that of y",
        ),
        (
            "type K = Real(start=288); model A K T; equation der(T) = 1; end A; A a(T(start=350)); K y = a.T;",
            "a.T starts from the start value of a.T, not from that of y",
        ),
        ("type K = Real(start=288); K T(start=350), y = T; equation der(T) = 1;", ""),
        ("Real U, T(start=300) = U/4; equation der(U) = 1;", "U starts from the start value of T."),
        ("Real T; equation der(T) = 1;", "no start value is given for T, so zero is taken"),
        ("parameter Real k(start=3); Real y = k;", "k has no value, and takes its `start`"),
        ("model W parameter Real g = 2; end W; model A outer W w; end A; A a;", "there is no `inner w`"),
        ("Real x(start=1, fixed=true), y(start=2) = x; equation der(x) = 1;", ""),
    ],
)
def test_a_start_value_that_had_to_be_chosen_is_told_with_every_use_of_the_build(caplog, body, told):
    for _ in range(2):
        caplog.clear()
        compiled(body)
        assert told in caplog.text and bool(told) == bool(caplog.text)


def test_at_zero_flow_a_port_has_the_value_from_upstream():
    values = at_start(
        compiled("""Real m = 2*max(0, time - 1), m_a, m_b, H_a, H_b, h;
            equation m_b = m; m_a + m_b = 0; H_a + H_b = 0;
            H_a = semiLinear(m_a, h, 350); H_b = semiLinear(m_b, h, 300);""")
    )
    assert (values["h"], values["H_a"]) == pytest.approx((350, 0))


def test_a_parameter_that_a_dotted_modifier_binds_follows_in_the_fmu():
    body = (
        TANK + "model Site Tank tank; end Site; parameter Real V = 3; Site site(tank.V=V); output Real m = site.tank.m;"
    )
    result = fmpy.simulate_fmu(str(build_fmu(compiled(body))), start_values={"V": 5})
    assert result["m"][-1] == 10


def test_a_package_is_read_past_its_byte_order_marks_and_stray_files():
    files = {
        "package.mo": "\ufeffpackage Site end Site;",
        "Plant.mo": "\ufeffwithin Site;\r\nmodel Plant Parts.Tank tank(V=4); output Real y = tank.V; end Plant;\r\n",
        "Parts/package.mo": "within Site; package Parts end Parts;",
        "Parts/Tank.mo": "within Site.Parts; model Tank parameter Real V = 1; end Tank;",
        "Draft.mo": "within Site; model Draft Real",
        "._Plant.mo": "\0",
        "old/Plant.mo": "within Site; model Plant output Real y = 9; end Plant;",
        "results.mo/notes.txt": "",
    }
    for name, text in files.items():
        Path("Site 1.2", name).parent.mkdir(parents=True, exist_ok=True)
        Path("Site 1.2", name).write_bytes(text.encode())
    assert at_start(compile_model("Site.Plant", [Path("Site 1.2")]))["y"] == 4
    with pytest.raises(InputError, match=r"Draft\.mo:1: syntax error: the file ends inside a class"):
        heatloop.build("Site.Draft", sources=["Site 1.2"])


def test_two_sources_may_not_hold_different_models_of_one_name():
    for name, value in (("a.mo", 1), ("b.mo", 2)):
        Path(name).write_text(f"model M output Real y = {value}; end M;")
    with pytest.raises(InputError, match=r"a\.mo:1: M is also declared at .*b\.mo:1"):
        compile_model("M", [Path("a.mo"), Path("b.mo")])
