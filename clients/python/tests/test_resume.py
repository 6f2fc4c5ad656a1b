import re
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import strataboot
from conftest import assert_same, command, eventually


def analyse(data: object, reps: int, **more: object) -> strataboot.Fit:
    fit: strataboot.Fit = strataboot.fit(data, "z", "s", "y", "x1", reps=reps, **more)  # type: ignore[call-overload]
    return fit


def assert_same_fit(got: strataboot.Fit, want: strataboot.Fit) -> None:
    assert got.result == want.result
    assert got.summary() == want.summary()
    assert_same(got.replicates(estimator=None, target=None), want.replicates(estimator=None, target=None))


def interrupted(call: str, file: Path) -> str:
    """Makes a call in another Python, interrupts that, and returns what it then said.

    A shard is at most an eighth of the work, so one has been kept by the time that a sixth of the bar is filled.
    """
    code = f"import sys, pandas, strataboot; data = pandas.read_pickle(sys.argv[1]); strataboot.{call}"
    # A test that is run in the background inherits an interrupt that is ignored.
    with subprocess.Popen(
        [sys.executable, "-c", code, file], stderr=subprocess.PIPE, text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as caller:
        try:
            assert caller.stderr is not None
            assert any("[=====" in line for line in caller.stderr)
            caller.send_signal(signal.SIGINT)
            return caller.stderr.read()
        finally:
            caller.kill()


def test_an_extended_fit_is_the_uninterrupted_one(trial: pd.DataFrame, file: Path) -> None:
    for data, again in ((trial, trial), (file, None)):
        fit, want = (analyse(data, reps, rho=[0, 0.5], all=True) for reps in (70, 200))
        assert_same_fit(strataboot.resume(fit, 200, data=again), want)
        assert_same_fit(strataboot.resume(fit.with_level(0.8), 200, data=again), want.with_level(0.8))
        assert_same_fit(strataboot.resume(want), want)
    with pytest.raises(strataboot.InvalidError, match="`reps` is the number to have in all"):
        strataboot.resume(want, 100)
    with pytest.raises(strataboot.InvalidError, match="`source` must be"):
        strataboot.resume(trial)


def test_changed_data_are_refused_and_absent_ones_asked_for(trial: pd.DataFrame, file: Path) -> None:
    of_frame, of_file = analyse(trial, 200), analyse(file, 200)
    with pytest.raises(strataboot.InvalidError, match="give them again as `data`"):
        strataboot.resume(of_frame, 300)
    with pytest.raises(strataboot.InvalidError, match="not the same"):
        strataboot.resume(of_frame, 300, data=trial.assign(y=trial.y + 1e-9 * (trial.index == 7)))
    moved = file.rename(file.with_name("moved.csv"))
    with pytest.raises(strataboot.InvalidError, match="give the file as `data`"):
        strataboot.resume(of_file, 300)
    assert_same_fit(strataboot.resume(of_file, 300, data=moved), analyse(moved, 300))


def test_a_folder_is_extended_in_place_and_a_fit_only_where_it_is_told(trial: pd.DataFrame, tmp_path: Path) -> None:
    first, second = tmp_path / "first", tmp_path / "second"
    fit = analyse(trial, 200, out=first)
    want = strataboot.resume(fit, 300, data=trial, out=second)
    assert_same_fit(strataboot.load(second), want)
    assert_same_fit(strataboot.load(first), fit)
    assert_same_fit(strataboot.resume(first, 300, data=trial), want)
    assert_same_fit(strataboot.load(first), want)


def test_a_fit_is_returned_though_its_folder_cannot_be_written(trial: pd.DataFrame, tmp_path: Path) -> None:
    # Only the data show that the result has strata, so the file that is in their way is met at the end.
    binary = trial.assign(s=trial.s > trial.s.median())
    (tmp_path / "strata.csv").write_text("mine")
    fit = analyse(binary, 200)
    with pytest.warns(strataboot.StratabootWarning, match="strata.csv"):
        more = strataboot.resume(fit, 300, data=binary, out=tmp_path)
    assert_same_fit(more, analyse(binary, 300))


def test_a_simulation_is_not_taken_for_a_job(tmp_path: Path) -> None:
    command("simulate", "--n", 100, "--samples", 2, "--reps", 0, "--out", tmp_path)
    with pytest.raises(strataboot.InvalidError, match="a simulation"):
        strataboot.resume(tmp_path)


def test_an_interrupted_run_says_how_to_go_on_and_is_resumed(
    trial: pd.DataFrame, tmp_path: Path, capsys: pytest.CaptureFixture[str],
) -> None:
    file, out = tmp_path / "trial.pickle", str(tmp_path / "kept")
    trial.to_pickle(file)
    for call in (f"fit(data, 'z', 's', 'y', 'x1', reps=40_000, out={out!r}", f"resume({out!r}, data=data"):
        said = interrupted(f"{call}, threads=1, progress=True)", file)
        assert f"The work so far is kept. To go on: strataboot.resume({out!r}, data=data)" in said
    fit = strataboot.resume(out, 5000, data=trial)
    assert re.search("Carrying on, with [1-9]", capsys.readouterr().err)
    assert_same_fit(fit, analyse(trial, 5000))


def test_a_cancelled_job_is_resumed_and_a_fit_extended_on_a_cluster(
    trial: pd.DataFrame, cluster: str, tmp_path: Path, monkeypatch: pytest.MonkeyPatch,
) -> None:
    monkeypatch.chdir(tmp_path)
    Path("later").mkdir()
    job = strataboot.fit(trial, "z", "s", "y", "x1", reps=900_000, addr=cluster, detach=True, name="later")
    eventually(lambda: job.status().completed > 0)
    assert job.cancel().state == "cancelled"
    with pytest.raises(strataboot.InvalidError, match="give them again as `data`"):
        strataboot.resume(job)
    fit = strataboot.resume(strataboot.Job("later"), 200, data=trial, addr=cluster)
    assert_same_fit(fit, analyse(trial, 200))
    want = analyse(trial, 300)
    assert strataboot.resume(job, 300, data=trial, detach=True) == job
    assert_same_fit(job.result(), want)
    assert_same_fit(strataboot.resume(fit, 300, data=trial, addr=cluster, detach=True).result(), want)
    status = job.status()
    assert status.user == "" and min(status.reckoned_bytes, status.peak_bytes, status.core_seconds) > 0
