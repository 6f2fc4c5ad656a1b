from pathlib import Path
from typing import Any

import pandas as pd
import pytest
from matplotlib import pyplot

import strataboot
from conftest import assert_same, from_command_line


@pytest.fixture
def binary(trial: pd.DataFrame) -> pd.DataFrame:
    return trial.assign(s=(trial.s > trial.s.median()).astype(int))


def quick(rows: pd.DataFrame, **options: Any) -> strataboot.Fit:
    fit: strataboot.Fit = strataboot.fit(rows, "z", "s", "y", ["x1"], learn="off", reps=0, **options)
    return fit


def panels(fit: strataboot.Fit, *args: Any, **options: Any) -> list[tuple[str, str]]:
    figure = fit.plot(*args, **options)
    figure.canvas.draw()
    pyplot.close(figure)
    return [(axes.get_title(), axes.get_xlabel()) for axes in figure.axes]


def test_the_strata_are_the_command_lines_and_come_first(binary: pd.DataFrame, tmp_path: Path) -> None:
    fit, names = quick(binary, copula="monotone"), ["never-takers", "compliers", "always-takers"]
    binary.to_csv(tmp_path / "binary.csv", index=False, float_format="%.17g")
    flags = "--covariates x1 --learn off --reps 0 --copula monotone"
    assert_same(fit.strata, from_command_line(tmp_path / "binary.csv", flags, "strata"))
    assert list(fit.trait.strata.term) == names
    assert quick(binary, trait=False).trait.strata.dtypes.equals(fit.trait.strata.dtypes)
    for text in (repr(fit), fit._repr_html_()):
        assert text.index("always-takers") < text.index("under monotonicity") < text.index("(Intercept)")
        assert "rho =" not in text
    assert "compliers" in fit.summary()
    assert panels(fit, "strata") == panels(fit, "strata", trait=1) == [(name, "") for name in names]
    assert len(panels(fit)) == 3


def test_under_plackett_rho_is_an_odds_ratio(binary: pd.DataFrame) -> None:
    fit = quick(binary, copula="plackett", rho=[1, 3, 9])
    assert "odds ratio" in repr(fit)
    assert ("defiers", "rho (odds ratio)") in panels(fit, "strata", target="share")


def test_booleans_categories_and_text_are_0_and_1(binary: pd.DataFrame) -> None:
    want, words = quick(binary).strata, binary.s.map({0: "Non-responder", 1: "Responder"})
    for s in (binary.s == 1, binary.s.astype("boolean"), binary.s.astype("category"), words, words.astype("category")):
        assert_same(quick(binary.assign(s=s)).strata, want)
    assert quick(binary.assign(s=binary.s.astype("boolean").mask(binary.index == 0))).nobs == 399
    other = binary.assign(s=binary.s.map({0: "home", 1: "work"}))
    with pytest.raises(strataboot.InvalidError, match=r'recode=\["s:home=0", "s:work=1"\]'):
        quick(other, survivors=True)
    assert_same(quick(other, recode=["s:home=0", "s:work=1"]).strata, want)


def test_an_ordered_category_is_1_2_3(trial: pd.DataFrame) -> None:
    graded = pd.qcut(trial.s, 3, ["low", "mid", "high"])
    fit = quick(trial.assign(s=graded))
    assert any('"low" = 1, "mid" = 2, "high" = 3' in text for text in fit.warnings)
    assert_same(fit.strata, quick(trial.assign(s=graded.cat.codes + 1)).strata)
    assert repr(fit).index("(Intercept)") < repr(fit).index("s1=3, s0=1")
    with pytest.raises(strataboot.InvalidError, match="order its categories"):
        quick(trial.assign(s=graded.cat.as_unordered()))
    with pytest.raises(strataboot.InvalidError, match="no strata"):
        quick(trial).plot("strata")


def test_survivors_need_no_outcome_where_s_is_0(binary: pd.DataFrame) -> None:
    truncated = binary.assign(y=binary.y.where(binary.s == 1))
    with pytest.raises(strataboot.InvalidError, match="survivors=True"):
        quick(truncated)
    fit = quick(truncated, survivors=True, rho=[0, 0.5])
    assert fit.nobs == 400
    assert fit.trait.strata.empty
    assert "always-survivors" in repr(fit)
    assert "always-survivors" in fit.summary()
    assert panels(fit, "strata") == [("always-survivors", "rho")]
    assert len(panels(fit)) == 1
