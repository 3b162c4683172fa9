"""Modelica in, an FMU out, simulated by plain FMPy and compared with closed forms."""

import math
import sys
from pathlib import Path

import fmpy
import fmpy.validation
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

from heatloop.compiler.embedded import build_fmu, compile_model
from heatloop.errors import HeatLoopError, InputError
from heatloop.prediction.symbolic import SymbolicDynamics


def model(body, **parameters):
    Path("M.mo").write_text(f"model M\n{body}\nend M;\n")
    return compile_model("M", [Path("M.mo")], parameters)


def final(body, stop=1.0, **start_values):
    fmu = str(build_fmu(model(body)))
    assert fmpy.validation.validate_fmu(fmu) == []
    return fmpy.simulate_fmu(fmu, stop_time=stop, start_values=start_values, relative_tolerance=1e-9)[-1]


def value_of(expression, declarations="", **inputs):
    """The expression's value, with x = 0.7 and v = {1, -2, 4} unknown at compile time."""
    body = f"{declarations}\ninput Real x; input Real v[3]; output Real y = {expression};"
    given_inputs = [inputs.get("x", 0.7), *inputs.get("v", (1, -2, 4))]
    return float(SymbolicDynamics(model(body)).measure(0, [], given_inputs))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("sum(v) + product(v) + min(v) + max(v)", 3 - 8 - 2 + 4),
        ("sum(i*v[i] for i in 1:3)", 9),
        ("max(v[i]^2 for i in 1:2)", 4),
        ("sum(v[i]*v[j]*j for i in 1:2, j in 2:3)", (1 - 2) * (-4 + 12)),
        ("v*v", 21),
        ("sum(v .* v ./ {1, 2, 4})", 7),
        ("sum(v[2:end]) + v[end - 2]", 3),
        ("sum(v[{3, 1}] .^ 2)", 17),
        ("sum(v[3:-2:1] .* {1, 10})", 14),
        ("{1, 10}*([1, 2, 3; 4, 5, 6]*v)", 9 + 180),
        ("{1, 10, 100}*(transpose([1, 2, 3; 4, 5, 6])*v[1:2])", -7 - 80 - 900),
        ("sum(cat(1, v, fill(x, 2), zeros(1), ones(2)))", 3 + 1.4 + 2),
        ("linspace(0, x, 3)*v", -0.7 + 2.8),
        ("cross(v, {0.0, 0.0, 1.0})*{1, 10, 100}", -2 - 10),
        ("sum(diagonal(v)*identity(3)) + size(v, 1)", 6),
        ("sum(abs(v))", 7),
        ("v[integer(2*x) + 1]", -2),
        ("if x > 1 then 1 elseif x > 0.5 and not v[1] < 0 then 2 else 3", 2),
        ("noEvent(if x < 0 then sqrt(-x) else smooth(1, x^2))", 0.49),
        ("exp(x) + log(x) + log10(x) + sqrt(x)", math.exp(0.7) + math.log(0.7) + math.log10(0.7) + 0.7**0.5),
        ("sin(x) + cosh(x)", math.sin(0.7) + math.cosh(0.7)),
        ("atan2(x, -1) + asin(x)", math.atan2(0.7, -1) + math.asin(0.7)),
        ("mod(-x, 0.5) + 10*rem(-x, 0.5) + 100*div(-x, 0.5)", 0.3 - 2 - 100),
        ("floor(-x) + 10*ceil(x) + 100*sign(v[2]) + integer(3*x)", -1 + 10 - 100 + 2),
        ("semiLinear(v[2], 1, 5) + homotopy(x, 0)", -9.3),
        ("-x^2 + 1/2", 0.01),
    ],
)  # fmt: skip
def test_an_expression_has_the_value_that_modelica_defines(expression, expected):
    assert value_of(expression) == pytest.approx(expected)


def expressions():
    """Pairs of Modelica text and the value that Python gives for it."""
    leaves = st.sampled_from([("x", 0.7), ("v[2]", -2.0), ("v[end]", 4.0), ("3", 3.0), ("0.25", 0.25), ("sum(v)", 3.0)])
    forms = [
        ("({} + {})", lambda a, b: a + b),
        ("({} - {})", lambda a, b: a - b),
        ("({}*{})", lambda a, b: a * b),
        ("({}/(1 + abs({})))", lambda a, b: a / (1 + abs(b))),
        ("(-max({}, {}))", lambda a, b: -max(a, b)),
        ("min({{{}, 1, {}}})", lambda a, b: min(a, 1, b)),
        ("(if {0} < {1} + 0.01 then tanh({0}) else cos({1}))",
         lambda a, b: math.tanh(a) if a < b + 0.01 else math.cos(b)),
    ]  # fmt: skip

    def combine(children):
        return st.builds(
            lambda form, a, b: (form[0].format(a[0], b[0]), form[1](a[1], b[1])),
            st.sampled_from(forms),
            children,
            children,
        )

    return st.recursive(leaves, combine, max_leaves=8)


@given(expressions())
def test_random_expressions_agree_with_python(case):
    assert value_of(case[0]) == pytest.approx(case[1], abs=1e-9)


FUNCTIONS = """
function horner input Real c[:]; input Real x; input Real offset = 0; output Real y;
algorithm
  y := 0;
  for i in size(c, 1):-1:1 loop y := y*x + c[i]; end for;
  y := y + offset;
end horner;
function lookup input Real x; input Real xs[:]; input Real ys[size(xs, 1)]; output Real y;
algorithm
  y := ys[size(xs, 1)];
  for i in 2:size(xs, 1) loop
    if x > xs[i - 1] and x <= xs[i] then
      y := ys[i - 1] + (x - xs[i - 1])/(xs[i] - xs[i - 1])*(ys[i] - ys[i - 1]);
    end if;
  end for;
end lookup;
function clip input Real x; output Real y;
algorithm
  if x < 0 then y := 0; return; end if;
  y := x;
  if y > 2 then y := 2; end if;
end clip;
function running input Real u[:]; output Real y[size(u, 1)]; protected Integer i;
algorithm
  y := u;
  i := 2;
  while i <= size(u, 1) loop y[i] := y[i] + y[i - 1]; i := i + 1; end while;
end running;
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("horner(v, x)", 1 - 1.4 + 4 * 0.49),
        ("horner(x=2, offset=x, c=v)", 13.7),
        ("lookup(x, {0, 0.5, 1, 2}, {0, 1, 3, 10})", 1.8),
        ("clip(v[1]) + 10*clip(v[2]) + 100*clip(v[3])", 201),
        ("sum(clip(v))", 3),
        ("running(v)*{1, 10, 100}", 291),
    ],
)
def test_a_function_runs_its_algorithm(expression, expected):
    assert value_of(expression, FUNCTIONS) == pytest.approx(expected)


def test_several_results_and_an_algorithm_section():
    result = final("""
        function both input Real x; output Real twice; output Real square;
        algorithm twice := 2*x; square := x^2; end both;
        output Real a, b, c;
        equation (a, b) = both(3*time);
        algorithm c := a; if b > 1 then c := c + 6*b; end if;""")
    assert (result["a"], result["b"], result["c"]) == pytest.approx((6, 9, 60))


def test_every_equation_of_long_and_nested_loops_is_kept():
    result = final("""
        parameter Integer n = 6; output Real x[n](each start=0); output Real g[4, 5](each start=1);
        equation
        der(x[1]) = 1;
        for i in 2:n loop der(x[i]) = x[i - 1]; end for;
        for i in 1:4 loop for j in 1:5 loop der(g[i, j]) = -i/j*g[i, j]; end for; end for;""")
    assert [result[f"x[{i}]"] for i in range(1, 7)] == pytest.approx(
        [1 / math.factorial(i) for i in range(1, 7)], abs=1e-6
    )
    for i, j in np.ndindex(4, 5):
        assert result[f"g[{i + 1},{j + 1}]"] == pytest.approx(math.exp(-(i + 1) / (j + 1)), abs=1e-6)


def test_arrays_of_components_take_their_own_parameters():
    result = final("""
        model Lag parameter Real k; input Real u; Real y[2](each start=0);
        equation der(y) = {k, 1}.*(fill(u, 2) - y); end Lag;
        parameter Real k[5] = {1, 2, 3, 4, 5}; Lag lag[5](k=k); Real z[5](each start=0);
        output Real total = sum(lag[i].y[1] for i in 1:5); output Real area = z[3];
        equation for i in 1:5 loop lag[i].u = i; der(z[i]) = lag[i].y[2]; end for;""")
    assert result["total"] == pytest.approx(sum(k * (1 - math.exp(-k)) for k in range(1, 6)), abs=1e-5)
    assert result["area"] == pytest.approx(3 * math.exp(-1), abs=1e-5)


def test_a_matrix_equation_follows_the_matrix_exponential():
    result = final("parameter Real A[2, 2] = [-1, 2; 0, -3]; output Real x[2](start={1, 2}); equation der(x) = A*x;")
    assert (result["x[1]"], result["x[2]"]) == pytest.approx(expm(np.array([[-1, 2], [0, -3]])) @ [1, 2], abs=1e-6)


def test_a_parameter_set_in_the_fmu_reaches_bindings_and_start_values():
    body = """parameter Real a = 1; final parameter Real k = 2*a; parameter Real x0 = k + 1;
        output Real x(start=x0, fixed=true); equation der(x) = -k*x;"""
    assert final(body, a=0.25)["x"] == pytest.approx(1.5 * math.exp(-0.5), abs=1e-6)


def test_a_bound_or_structural_parameter_is_changed_at_build_time():
    built = model(
        """type Mode = enumeration(Slow, Fast); parameter Mode mode = Mode.Slow; parameter Integer n = 2;
        parameter Boolean on = false; parameter Real a(unit="kW") = 1; parameter Real b(unit="kW") = 2*a;
        output Real y = if on and mode == Mode.Fast then sum(fill(b, n)) else 0;""",
        mode="Fast", n=3, on=True, b="1.5 MW",
    )  # fmt: skip
    assert float(SymbolicDynamics(built).measure(0, [], [])) == 4500


def test_parameters_inside_components_are_set_by_dotted_names():
    body = """model Line parameter Real a = 1; parameter Real b = 0; Real y = 10*a + b; end Line;
        model Box Line line(a=7); end Box; Box box; Line line; output Real y = 100*box.line.y + line.y;"""
    built = model(body, **{"box.line.a": 2, "box.line.b": 3, "line.b": 5})
    assert float(SymbolicDynamics(built).measure(0, [], [])) == 2315


def test_a_real_parameter_that_sets_a_size_cannot_be_set_in_the_fmu():
    built = model("parameter Real L = 2.5; parameter Integer n = integer(L); output Real y = sum(fill(L, n));")
    assert built.parameters == ()
    assert float(SymbolicDynamics(built).measure(0, [], [])) == 5


def test_initial_equations_give_a_steady_start_and_a_free_parameter():
    body = """parameter Real u = 3; parameter Real k(fixed=false); output Real x, y, z(start=7);
        initial equation der(x) = 0; y = 2*x; k = y + 1;
        equation der(x) = u - 2*x; der(y) = k; der(z) = 0;"""
    result = final(body, u=5)
    assert (result["x"], result["y"], result["z"]) == pytest.approx((2.5, 11, 7))


@pytest.mark.parametrize("fixed", ["true", "false"])
def test_a_stored_energy_starts_from_its_temperature(fixed):
    result = final(f"Real U; output Real T(start=300, fixed={fixed}); equation U = 4*T; der(U) = 8;")
    assert result["T"] == pytest.approx(302)


@pytest.mark.parametrize("size", [2, 3, 6])
def test_a_linear_loop_agrees_with_numpy(size):
    matrix = np.random.default_rng(size).normal(size=(size, size)) * np.logspace(0, 6, size)[:, None]
    matrix[0, 0] = 0
    body = f"parameter Real A[{size}, {size}]; input Real b[{size}]; output Real x[{size}]; equation A*x = b;"
    dynamics = SymbolicDynamics(model(body, A=matrix.tolist()))
    b = matrix @ np.arange(1, size + 1)
    assert dynamics.measure(0, [], b).full().ravel() == pytest.approx(np.arange(1, size + 1))


def test_branches_of_an_if_equation_may_list_their_equations_in_any_order():
    body = "output Real x(start=0), y; equation if time < 2 then der(x) = 1; y = 2; else y = 3; der(x) = 5; end if;"
    result = final(body, stop=3)
    assert (result["x"], result["y"]) == pytest.approx((7, 3), abs=1e-4)


def test_a_model_in_other_units_is_seen_in_si():
    dynamics = SymbolicDynamics(
        model("""input Real Q(unit="kW"); output Real T(unit="degC", start=20); equation der(T) = Q/10 - T;""")
    )
    assert float(dynamics.initial(0, 0)) == pytest.approx(293.15)
    assert float(dynamics.rates(0, 303.15, 5e5)) == pytest.approx(20)


def test_the_fmu_keeps_names_units_and_settable_parameters():
    fmu = build_fmu(compile_model("HeatLoop.Plants.SupplierConsumer"))
    variables = {v.name: v for v in fmpy.read_model_description(fmu).modelVariables}
    assert fmpy.validation.validate_fmu(str(fmu)) == []
    assert (variables["V_tank"].causality, variables["V_tank"].unit) == ("parameter", "m3")
    assert (variables["q_hot"].causality, variables["q_hot"].unit) == ("input", "m3/s")
    assert (variables["T_tank"].causality, variables["charger.T_hot[3]"].unit) == ("output", "K")
    assert variables["tank.V"].causality == variables["n_cells"].causality == "calculatedParameter"


def test_a_failed_assertion_stops_the_fmu_with_its_message(capsys):
    with pytest.raises(FMICallException):
        final('output Real x(start=0); equation der(x) = 1; assert(x < 0.5, "too \\"full\\"");')
    assert "too" in capsys.readouterr().out


def test_the_cache_follows_the_content_of_the_source():
    first = build_fmu(model("output Real y = 1;"))
    built_at = first.stat().st_mtime_ns
    assert build_fmu(model("output Real y = 2;")) != first
    assert build_fmu(model("output Real y = 1;")).stat().st_mtime_ns == built_at


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("Real x;\nequation\nder(x) = k;", r"M\.mo:4: k is not declared"),
        ("Real x\nequation der(x) = 1;", r"M\.mo:[23]: syntax error"),
        ("Real x, y; equation der(x) = 1;", "1 equations for 2 unknowns"),
        ("Real a, b; equation a + b = 1; 2*a + 2*b = time;", "singular"),
        ("Real x, y; equation der(x) = 1; y = delay(x, 1.0);", r"delay\(\)"),
        ("Clock c = Clock(0.1); Real y; equation y = sample(time, c);", "(?i)clock"),
        (
            "function f input Real u; output Real y; algorithm y := u; while y > 1 loop y := y/2; end while; end f;"
            "Real x; equation der(x) = f(x);",
            "(?i)while",
        ),
        ("parameter Real k; Real x; equation der(x) = k;", "parameter k has no value"),
        ("parameter Real k(min=0) = -1; Real x; equation der(x) = k;", "k is -1, but must be at least 0"),
        (
            "Real x(start=1, fixed=true); initial equation x = 2; equation der(x) = 1;",
            "more initial conditions",
        ),
        (
            'function f input Real u; output Real y; external "C"; end f; Real x; equation der(x) = f(x);',
            "external",
        ),
        (
            'parameter Real k = 0; Real x; equation assert(k > 0, "k is too small"); der(x) = k;',
            "k is too small",
        ),
    ],
)
def test_what_cannot_be_compiled_is_refused_by_name(body, message):
    with pytest.raises(InputError, match=message):
        model(body)


def test_a_user_s_model_can_be_connected_from_the_library():
    result = final("""HeatLoop.Components.HeatSource heater(Q_flow=4.18e6); output Real T = tank.T;
        HeatLoop.Components.ClosedTank tank(V=1, UA_loss=0, T_start=300);
        equation connect(heater.heatPort, tank.heatPort);""")
    assert result["T"] == pytest.approx(301)


def test_a_misspelt_model_is_answered_with_the_nearest():
    with pytest.raises(InputError, match=r"Did you mean HeatLoop\.Plants\.SupplierConsumer\?"):
        compile_model("HeatLoop.Plants.SuplierConsumer")


def test_a_missing_c_compiler_gets_the_remedy(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setattr("importlib.util.find_spec", lambda _: None)
    with pytest.raises(HeatLoopError, match="pip install ziglang"):
        build_fmu(model("output Real never_built = 1;"))


@pytest.mark.skipif(sys.platform == "win32", reason="the broken compiler is a shell script")
def test_a_broken_cc_is_passed_over_and_one_that_cc_names_is_not(monkeypatch):
    broken = Path(r"my\tools", "cc").absolute()
    broken.parent.mkdir()
    broken.write_text("#!/bin/sh\necho no developer tools were found >&2\nexit 1\n")
    broken.chmod(0o755)
    monkeypatch.setenv("CC", f"{broken} -O0")
    with pytest.raises(HeatLoopError, match="no developer tools were found"):
        build_fmu(model("output Real past_a_broken_cc = 1;"))
    monkeypatch.delenv("CC")
    monkeypatch.setenv("PATH", str(broken.parent), prepend=":")
    assert final("output Real past_a_broken_cc = 1;")["past_a_broken_cc"] == 1
