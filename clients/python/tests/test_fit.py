import inspect
import io
import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import strataboot
from conftest import assert_same, command, from_command_line

FLAGS = "--covariates x1,x2,g --rho 0:0.6:0.3 --reps 200"


def analyse(data: object, **more: object) -> strataboot.Fit:
    usual = {"covariates": ["x1", "x2", "g"], "rho": np.arange(3) * 0.1 * 3, "reps": 200}
    fit: strataboot.Fit = strataboot.fit(data, "z", "s", "y", **{**usual, **more})  # type: ignore[call-overload]
    return fit


def test_every_option_is_a_documented_argument() -> None:
    flags = re.findall(r"^ {6}--([a-z0-9-]+)", command("submit", "--help-all").split("Data:")[1], re.MULTILINE)
    names = {flag.replace("-", "_") for flag in flags} | {"progress"}
    assert len(names) > 60
    assert set(inspect.signature(strataboot.fit).parameters) == names
    assert set(re.findall(r"^ {4}(\w+): ", inspect.getdoc(strataboot.fit) or "", re.MULTILINE)) >= names


def test_the_program_is_beside_the_interpreter() -> None:
    assert strataboot.program() == Path(sys.prefix, "bin", "strataboot").resolve()
    assert "strataboot submit --data" in subprocess.check_output([strataboot.program(), "submit", "--help"], text=True)


def test_it_gives_the_command_lines_numbers(trial: pd.DataFrame, file: Path) -> None:
    want = from_command_line(file, FLAGS)
    for data in (trial, file, {name: trial[name].tolist() for name in trial}, trial.to_records(index=False)):
        assert_same(analyse(data).estimates, want)
    fit = analyse(trial, at=[{"s1": 1, "s0": 0}, "s1=0.5,s0=0"], bandwidth={"s": 0.1, "x1": 0.5}, covariates="x1")
    flags = "--covariates x1 --rho 0:0.6:0.3 --reps 200 --at s1=1,s0=0 --at s1=0.5,s0=0 --bandwidth s=0.1,x1=0.5"
    assert_same(fit.effects, from_command_line(file, flags, "effects"))


def test_a_cluster_gives_them_too(trial: pd.DataFrame, file: Path, cluster: str) -> None:
    want = from_command_line(file, FLAGS)
    assert_same(analyse(trial, addr=cluster).estimates, want)
    job = strataboot.fit(trial, "z", "s", "y", ["x1", "x2", "g"], rho="0:0.6:0.3", reps=200,
                         addr=cluster, detach=True, name="later")
    assert_same(strataboot.Job("later", cluster).result().estimates, want)
    assert pickle.loads(pickle.dumps(job)).status().completed == 200
    endless = strataboot.fit(trial, "z", "s", "y", reps=900_000, addr=cluster, detach=True)
    assert endless.cancel().state == "cancelled"
    with pytest.raises(strataboot.StratabootError, match="cancelled"):
        endless.result()


def test_the_methods_read_the_result(trial: pd.DataFrame, file: Path) -> None:
    fit = analyse(trial)
    rows = fit.estimates.query("estimator == 'eif' and target == 'tau' and rho == 0.3").set_index("term")
    assert fit.coef(rho=0.3).equals(rows.estimate) and fit.coef()[0.3].equals(rows.estimate) and fit.nobs == 400
    assert fit.confint(rho=0.3).equals(rows[["conf_low", "conf_high"]])
    np.testing.assert_allclose(fit.replicates(rho=0.3).cov(), fit.vcov(rho=0.3), rtol=1e-10)
    assert fit.vcov().shape == (9, 3) and fit.replicates(estimator=None, target=None).shape[1] > len(fit.estimates)
    assert_same(fit.with_level(0.8, "bc").estimates, from_command_line(file, FLAGS + " --level 0.8 --interval bc"))
    assert "tau: the effect" in fit.summary() and "--" not in fit.summary()
    assert "conf_low" in repr(fit) and "<table" in fit._repr_html_()
    with pytest.raises(strataboot.InvalidError, match="`rho` must be among 0.0, 0.3, 0.6"):
        fit.coef(rho=0.5)


def test_without_replicates_the_intervals_are_analytic(trial: pd.DataFrame) -> None:
    fit = analyse(trial, reps=0, rho=0.5)
    widths = fit.confint(0.9).diff(axis=1).conf_high
    np.testing.assert_allclose(widths, 2 * 1.6448536269514722 * np.sqrt(np.diag(fit.vcov())))
    assert fit.replicates().shape == (0, 3) and fit.predict({"s1": 1, "s0": 0}).std_error[0] > 0


def test_predicting_equals_asking_beforehand(trial: pd.DataFrame) -> None:
    strata = pd.DataFrame({"s1": [0.5, 0.1], "s0": [0, 0.2], "g": ["b", "a"]})
    fit = analyse(trial, model="ns(s1, 2) + s0 + g", at=strata)
    asked = fit.effects.query("estimator == 'eif' and target == 'tau' and term == 's1=0.1,s0=0.2,g=a'")
    columns = ["rho", "estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high"]
    assert_same(fit.predict(strata).query("row == 1")[columns].reset_index(drop=True),
                asked[columns].reset_index(drop=True))
    with pytest.warns(strataboot.StratabootWarning, match="extrapolations"):
        fit.predict({"s1": 99, "s0": 0, "g": "a"})
    with pytest.raises(strataboot.InvalidError, match='needs "g"'):
        fit.predict({"s1": 1, "s0": 0})


def test_a_fit_is_saved_and_loaded(trial: pd.DataFrame, tmp_path: Path) -> None:
    fit = analyse(trial)
    fit.save(tmp_path / "kept")
    assert_same(strataboot.load(tmp_path / "kept").estimates, fit.estimates)
    assert pickle.loads(pickle.dumps(fit)).confint(0.9).equals(strataboot.load(tmp_path / "kept", level=0.9).confint())
    assert "<html" in fit.report(tmp_path / "page.html").read_text()
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(strataboot.InvalidError, match="would be lost"):
        fit.save(tmp_path)


def test_plots(trial: pd.DataFrame) -> None:
    fit = analyse(trial, change_bins=[0], curve="s1")
    figure = fit.plot()
    titles = ["(Intercept)", "s with treatment (s1), per 0.1", "s without treatment (s0), per 0.1"]
    assert [axes.get_title() for axes in figure.axes] == titles
    assert list(figure.axes[1].lines[1].get_ydata()) == list(0.1 * fit.coef()[:, "s1"])
    assert len(fit.plot("bins").axes) == 2 and len(fit.plot("curve", rho=0.3).axes) == 1
    with pytest.raises(strataboot.InvalidError, match="has no bins"):
        analyse(trial, reps=0).plot("bins")


def test_messages_name_arguments(trial: pd.DataFrame, capsys: pytest.CaptureFixture[str]) -> None:
    with pytest.warns(strataboot.StratabootWarning, match="`reps=200`") as caught:
        analyse(trial, reps=20)
    assert caught[0].filename == __file__
    faults: list[tuple[dict[str, object], str]] = [
        ({"model_tau": "s1 + q"}, "`model_tau`: "), ({"reps": 1.5}, '`reps`: "1.5" is not a whole number'),
        ({"level": [0.9, 0.95]}, "`level`: it takes one value"), ({"detach": True}, "give `addr`"),
        ({"where": "~(x1 > 0)"}, "to negate"), ({"weight": "~(s1 > s0)"}, "negates"),
    ]
    for wrong, says in faults:
        with pytest.raises(ValueError, match=says):
            analyse(trial, **wrong)
    analyse(trial, density="kernel", reps=3000, progress=True)
    assert "of 3,000 replicates" in capsys.readouterr().err


def test_a_second_variable_has_its_grid_in_every_method(trial: pd.DataFrame, file: Path) -> None:
    second = "s/2+sin(100*y)"
    fit = analyse(trial, post2=second, rho2=[0, 0.5])
    assert_same(fit.estimates, from_command_line(file, f"{FLAGS} --post2 {second} --rho2 0,0.5"))
    assert fit.coef().index.names == ["rho", "rho2", "term"]
    np.testing.assert_allclose(fit.vcov(rho=0.3, rho2=0.5), fit.replicates(rho=0.3, rho2=0.5).cov())
    there = fit.predict({"s1": 1, "s0": 0, "t1": 0.5, "t0": 0}, rho=0.3, rho2=0.5)
    np.testing.assert_allclose(there.estimate, fit.coef(rho=0.3, rho2=0.5) @ [1, 1, 0, 0.5, 0])
    assert len(fit.confint(rho2=0)) == 15
    assert second in repr(fit)
    assert [axes.get_ylabel() for axes in fit.plot().axes] == ["rho2"] * 5 + [""]
    assert fit.plot(rho=0).axes[0].get_xlabel() == "rho2"
    with pytest.raises(strataboot.InvalidError, match="needs a fit with `post2`"):
        analyse(trial).coef(rho2=0)


def test_competing_events_a_landmark_and_a_column_of_propensities(tmp_path: Path) -> None:
    rows = pd.read_csv(io.StringIO(command("generate", "--design", "competing", "--n", 600)))
    rows["chance"] = 0.5 + (rows.x1 > 0) / 10
    rows.to_csv(tmp_path / "rows.csv", index=False, float_format="%.17g")
    flags = "--covariates x1,x2 --reps 0 --status event --horizon 12 --event 1 --competing 2 --landmark 1"
    fit = strataboot.fit(rows, "z", "s", "y", ["x1", "x2"], reps=0, status="event", horizon=12, event=1,
                         competing=2, landmark=1, propensity="chance")
    assert_same(fit.estimates, from_command_line(tmp_path / "rows.csv", flags + " --propensity chance"))
    assert "cumulative incidence of event = 1 from time 1 to time 12" in repr(fit)
