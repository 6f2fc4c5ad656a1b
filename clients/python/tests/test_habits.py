import datetime
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest

import strataboot
from conftest import INPUTS, assert_same, command


@pytest.fixture
def base() -> pd.DataFrame:
    return pd.read_csv(INPUTS / "base.csv")


def test_what_read_sas_gives_is_the_file() -> None:
    path = INPUTS / "for-pandas.xpt"
    frame = pd.read_sas(path)
    for treatment, treated, covariates, where, rows in [
        ("z", None, ["x1", "site"], None, 270),
        ("z", 1, ["x1", "x2"], "died > 0", 214),
        ("arm", "Drug", ["x1", "x2"], None, 300),
    ]:
        got, want = (strataboot.fit(data, treatment, "s", "y", covariates, treated=treated, where=where, reps=0)
                     for data in (frame, path))
        assert got.nobs == rows
        assert list(got.coef()) == pytest.approx(list(want.coef()), rel=1e-9)
    assert strataboot.fit(frame, "arm", "s", "y", treated=frame.arm[0], reps=0).nobs == 300


def test_a_tilde_in_a_path_is_the_home_folder(
    base: pd.DataFrame, tmp_path: Path, monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    base.to_csv("~/file.csv", index=False)
    fit = strataboot.fit("~/file.csv", "z", "s", "y", reps=0, out=Path("~/first"))
    fit.save("~/second")
    fit.report("~/page.html")
    assert_same(strataboot.load("~/second").estimates, fit.estimates)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file.csv", "first", "page.html", "second"]


def test_numbers_among_a_word_for_missing_are_numbers(base: pd.DataFrame) -> None:
    age = (45 + 8 * base.x1).round().astype(int).astype(object).where(base.id > 3, "unknown")
    fit = strataboot.fit(base.assign(age=age), "z", "s", "y", ["age", "x2"], na="unknown", reps=0)
    assert fit.coef()["s1"] == pytest.approx(2.1087, abs=1e-4)


def test_a_far_date_is_read_and_warned_of(base: pd.DataFrame) -> None:
    ends = [datetime.date(9999, 12, 31)] * 5 + [datetime.date(2020, 1, 1) + datetime.timedelta(k) for k in range(295)]
    with pytest.warns(UserWarning, match='"end".*9999-12-31'):
        assert strataboot.fit(base.assign(end=ends), "z", "s", "y", ["end"], reps=0).nobs == 300


def test_the_syntax_of_pandas_and_patsy_is_refused_by_name(base: pd.DataFrame) -> None:
    with pytest.raises(strataboot.InvalidError, match="use !|where ! negates"):
        strataboot.fit(base.assign(censored=base.died == 0), "z", "s", "days", status="~censored", horizon=300)
    with pytest.raises(strataboot.InvalidError, match='"and" is written &'):
        strataboot.fit(base, "z", "s", "y", where="x1 > 0 and x2 > -1")
    with pytest.raises(strataboot.InvalidError, match=r"factor\(x\)"):
        strataboot.fit(base, "z", "s", "y", ["C(stratum)"])


def test_a_printed_fit_says_what_was_taken_as_treated_and_as_the_event(base: pd.DataFrame) -> None:
    censored = base.assign(censored=base.died == 0)
    with pytest.raises(strataboot.InvalidError, match="its name says the opposite"):
        strataboot.fit(censored, "z", "s", "days", status="censored", horizon=300)
    text = repr(strataboot.fit(censored, "z", "s", "days", status="censored", event=False, horizon=300, reps=0))
    assert "risk of censored = False by day 300" in text and "Treated: z = 1. Event: censored = False." in text


def test_the_recipe_for_a_sas_file_can_be_run(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    find = "cat(system.file('examples', 'iris.sas7bdat', package = 'haven'))"
    example = shutil.which("Rscript") and subprocess.check_output(["Rscript", "-e", find], text=True)
    if not example:
        pytest.skip("the example file comes with R's haven")
    monkeypatch.chdir(tmp_path)
    shutil.copyfile(example, "data.sas7bdat")
    with pytest.raises(strataboot.InvalidError) as refusal:
        strataboot.fit("data.sas7bdat", "z", "s", "y")
    exec(re.findall("in Python: (.*)", str(refusal.value))[0], {"pandas": pd})
    assert command("describe", "data.csv").startswith("150 rows, 5 columns")
