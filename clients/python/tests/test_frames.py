import datetime
import decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import strataboot
from conftest import assert_same


def terms(data: pd.DataFrame, covariate: str) -> list[str]:
    fit = strataboot.fit(data, "z", "s", "y", [covariate], model=f"`{covariate}`", reps=0, density="normal")
    return [term.replace("`", "").removeprefix(covariate) for term in fit.coef().index[1:]]


def plain(data: pd.DataFrame, where: str | None = None) -> strataboot.Fit:
    return strataboot.fit(data, "z", "s", "y", "x1", reps=0, density="normal", where=where)


def test_categories_keep_their_order_and_their_spelling(trial: pd.DataFrame) -> None:
    levels = ["unused", "low", "NA", " 2.0", "2", "2024-01-31", "", "ü, \"x\""]
    trial["dose, in mg (ρ)"] = pd.Categorical(np.resize(levels[1:], 400), levels)
    assert terms(trial, "dose, in mg (ρ)") == levels[2:]
    assert terms(trial.assign(zip=np.resize(["007", "7", "10"], 400)), "zip") == ["7", "10"]
    assert terms(trial.assign(flag=trial.x1 > 0), "flag") == ["True"]


def test_every_kind_of_missing_value_is_one(trial: pd.DataFrame) -> None:
    want = plain(trial[1:]).estimates
    gap = trial.x1.mask(trial.index == 0)
    exact = trial.x1.map(decimal.Decimal).mask(trial.index == 0, None)
    for column in (gap, gap.astype("Float64"), gap.astype("Float64").astype(object), exact):
        assert_same(plain(trial.assign(x1=column)).estimates, want)
    for kind in ("Int8", "boolean"):
        assert_same(plain(trial.assign(z=trial.z.astype(kind).mask(trial.index == 0))).estimates, want)
    words = trial.z.map({0: "control", 1: "treated"}).mask(trial.index == 0)
    for kind in ("object", "string", "category"):
        assert_same(plain(trial.assign(z=words.astype(kind))).estimates, want)


def test_dates_are_days_by_their_own_clock(trial: pd.DataFrame) -> None:
    times = pd.Series(pd.date_range("2024-01-01 00:30", periods=400))
    for day in (times, times.dt.tz_localize("Pacific/Auckland"), times.dt.date):
        assert plain(trial.assign(day=day), 'day >= "2024-02-01"').nobs == 400 - 31
    assert plain(trial.assign(stay=times - times[0]), "stay < 100").nobs == 100
    assert plain(trial.assign(day=[datetime.date(2024, 1, 1), None] * 200), "!is.na(day)").nobs == 200


def test_long_ids_and_a_named_index(trial: pd.DataFrame) -> None:
    indexed = trial.set_index(pd.Index(2**60 + np.arange(400) // 2, name="site"))
    fit = strataboot.fit(indexed, "z", "s", "y", reps=0, cluster_by="site")
    assert isinstance(fit.result["data"], dict) and fit.result["data"]["clusters"] == 200


def test_only_a_column_that_is_used_must_be_fit_for_it(trial: pd.DataFrame) -> None:
    odd = trial.assign(lists=[[1]] * 400, waves=1j, words=trial.s.astype(str))
    odd[7] = 0
    assert plain(odd).nobs == 400
    for post, says in [("lists", "of the type list"), ("waves", "complex"), ("words", "holds categories or text")]:
        with pytest.raises(strataboot.InvalidError, match=says):
            strataboot.fit(odd, "z", post, "y")
    with pytest.raises(strataboot.InvalidError, match='row 3, column "y"'):
        plain(trial.assign(y=trial.y.mask(trial.index == 2, np.inf)))
    with pytest.raises(strataboot.InvalidError, match='both named "x1"'):
        plain(trial.rename(columns={"x2": "x1"}))


def test_a_file_of_flags_is_read_only_if_it_is_named(
    trial: pd.DataFrame, tmp_path: Path, monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.chdir(tmp_path)
    Path("analysis.yaml").write_text("where: x1 > 0\n")
    assert plain(trial).nobs == 400
    assert strataboot.fit(trial, "z", "s", "y", reps=0, config="analysis.yaml").nobs == (trial.x1 > 0).sum()


def test_intervals_as_levels_and_a_mapping_of_changes(trial: pd.DataFrame) -> None:
    binned = trial.assign(band=pd.cut(trial.x1, [-9, 0, 9]))
    at = {"s1": 0.1, "s0": 0, "band": "(0, 9]"}
    fit = strataboot.fit(binned, "z", "s", "y", ["band", "g"], model="s1 + band", at=at, reps=0,
                         recode={"g": {"a": "b"}})
    asked = fit.effects[fit.effects.term.str.contains("band")].query("estimator == 'eif' and target == 'tau'")
    assert list(asked.estimate) == list(fit.predict(at).estimate)
    assert isinstance(fit.result["spec"], dict) and fit.result["spec"]["recode"] == ["g:a=b"]
