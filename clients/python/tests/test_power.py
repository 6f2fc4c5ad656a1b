import math
from statistics import NormalDist

import pandas as pd
import pytest

import strataboot


@pytest.fixture
def pilot(trial: pd.DataFrame) -> strataboot.Fit:
    return strataboot.fit(trial, "z", "s", "y", ["x1", "x2", "g"], rho=0.3, reps=200, interval="normal")


def test_the_power_is_that_of_the_pilots_error_scaled_to_the_rows(pilot: strataboot.Fit) -> None:
    plan = pilot.power({"s1": 0.1}, n=[400, 1600])
    assert set(plan.rows.term) == {"s1"} and list(plan.rows.trait) == [0, 0, 1, 1]
    normal, shift = NormalDist(), 2 * 0.1 / math.sqrt(pilot.vcov().loc["s1", "s1"])
    critical = normal.inv_cdf(0.975)
    assert plan.rows.power[1] == pytest.approx(normal.cdf(shift - critical) + normal.cdf(-shift - critical))
    assert "rows needed" in repr(plan)
    assert list(plan.plot().axes[1].lines[0].get_ydata()) == list(100 * plan.rows.power[2:])


def test_its_advice_and_its_errors_name_arguments(pilot: strataboot.Fit) -> None:
    assert "`value=" in repr(pilot.power())
    with pytest.raises(strataboot.InvalidError, match="`value`: the effect has no term"):
        pilot.power({"s2": 0.2})
