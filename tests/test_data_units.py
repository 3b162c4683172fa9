"""Units against their definitions."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from heatloop.data import units
from heatloop.errors import InputError

IN_SI = {
    "kW": (1e3, "W"),
    "MWh": (3.6e9, "J"),
    "MWH": (3.6e9, "J"),
    "Gcal/h": (1.163e6, "W"),
    "BTU": (1055.056, "J"),
    "m3/h": (1 / 3600, "m3/s"),
    "m³/h": (1 / 3600, "m3/s"),
    "l/min": (1e-3 / 60, "m3/s"),
    "t/h": (1 / 3.6, "kg/s"),
    "bar": (1e5, "Pa"),
    "kJ/(kg.K)": (1e3, "J/(kg.K)"),
    "kW/degC": (1e3, "W/K"),
    "W.m-2": (1, "W/m2"),
    "%": (0.01, "1"),
    "d": (86400, "s"),
}
names = st.sampled_from(sorted(IN_SI))
numbers = st.floats(-1e9, 1e9, allow_subnormal=False)


@pytest.mark.parametrize("name", IN_SI)
def test_a_unit_has_its_defined_size(name):
    size, si = IN_SI[name]
    assert units.quantity(f"2 {name}", si) == pytest.approx(2 * size, rel=1e-6)
    assert units.si_name(name) == si


@given(numbers, names | st.sampled_from(["degC", "°F", "EUR/MWh"]))
def test_conversion_to_si_and_back_changes_nothing(number, name):
    unit = units.unit(name)
    assert unit.from_si(unit.to_si(number)) == pytest.approx(number, rel=1e-12, abs=1e-9)
    assert units.split(f"{number!r} {name}") == (number, name)


@given(numbers)
def test_a_temperature_has_an_offset_and_a_difference_has_none(number):
    assert units.quantity(f"{number} °C", "K") == pytest.approx(number + 273.15)
    assert units.quantity(f"{number} degF", "K") == pytest.approx((number + 459.67) / 1.8, rel=1e-9, abs=1e-9)
    assert units.quantity(f"{number} degC", "K", difference=True) == pytest.approx(number)


@given(names, names)
def test_a_quotient_of_units_is_the_quotient_of_their_sizes(above, below):
    quotient = units.per(above, below)
    assert units.unit(quotient).factor == pytest.approx(IN_SI[above][0] / IN_SI[below][0], rel=1e-6)
    si = units.unit(units.si_name(quotient))
    assert (si.factor, si.dimension) == (pytest.approx(1), units.unit(quotient).dimension)


@given(names, names)
def test_units_convert_only_within_a_dimension(name, like):
    if IN_SI[name][1] != IN_SI[like][1]:
        with pytest.raises(InputError, match="does not convert"):
            units.checked(name, like)


@given(st.text("019.,e-+ */()^kWhm%°C€", max_size=8))
def test_any_text_is_a_quantity_or_refused_with_a_message(text):
    try:
        assert not math.isnan(units.quantity(text, None))
    except InputError:
        return


@pytest.mark.parametrize("text", ["1,5 MW", "1 000 kW", "1.2.3 W", "5", "5 kWh", "nan W", True])
def test_a_doubtful_power_is_refused(text):
    with pytest.raises(InputError):
        units.quantity(text, "W")


@pytest.mark.parametrize("text", ["EUR/NOK", "k,W", "m,s", "kW # peak"])
def test_a_unit_that_would_be_misread_is_refused(text):
    with pytest.raises(InputError):
        units.unit(text)


def test_a_price_keeps_its_currency():
    assert [units.unit(text).currency for text in ("€/MWh", "NOK/kWh", "KWH")] == ["EUR", "NOK", None]


@pytest.mark.parametrize(
    "text", ["10^10^10 W", "m9**9**9", "10⁹⁹⁹⁹⁹⁹⁹⁹⁹ W", "(((min**99)**99)**99)**99", "W**(9**9**9)"]
)
def test_a_huge_power_is_refused_before_it_is_worked_out(text):
    with pytest.raises(InputError, match="is not a unit"):
        units.unit(text)
