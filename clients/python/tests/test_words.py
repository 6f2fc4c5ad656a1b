from pathlib import Path
from typing import get_args

import pandas as pd
import pytest
from matplotlib import pyplot

import strataboot
from strataboot._plot import Kind


@pytest.fixture
def fit(trial: pd.DataFrame) -> strataboot.Fit:
    label = {"z": "the drug", "s": "the dose", "y": "cost in $ or $k", "x1": "Age"}
    return strataboot.fit(
        trial, "z", "s", "y", ["x1", "x2", "g"], rho=[0, 0.3], reps=200, change_bins=[0], curve="s1", label=label,
    )


def test_labels_can_be_changed_without_refitting(fit: strataboot.Fit) -> None:
    assert repr(fit).startswith("How the effect of the drug on cost in $ or $k varies with the dose")
    assert fit.answer[0] in repr(fit)
    other = fit.with_labels({"outcome": "pain"})
    assert repr(other).startswith("How the effect of the drug on pain varies with the dose")
    assert other.estimates.equals(fit.estimates)


def test_plots_have_the_studys_words(fit: strataboot.Fit) -> None:
    curve = fit.plot("curve", rho=0.3).axes[0]
    assert (curve.get_xlabel(), curve.get_ylabel()) == ("the dose with treatment (s1)", "Effect on cost in $ or $k")
    assert not curve.yaxis.label.get_parse_math()
    assert fit.plot("diagnostics").axes[-1].get_yticklabels()[0].get_text() == "Age"


def test_every_plot_takes_the_users_words(fit: strataboot.Fit) -> None:
    for kind in set(get_args(Kind)) - {"strata"}:
        figure = fit.plot(kind, title="Above", xlabel="Across", ylabel="Up")
        figure.canvas.draw()
        axes = figure.axes[0]
        assert (figure.texts[0].get_text(), axes.get_xlabel(), axes.get_ylabel()) == ("Above", "Across", "Up")
        pyplot.close(figure)


def test_a_saved_folder_records_the_call(fit: strataboot.Fit, tmp_path: Path) -> None:
    fit.save(tmp_path)
    assert {"methods.md", "tables.rtf", "tables.tex"} <= {file.name for file in tmp_path.iterdir()}
    recorded = (tmp_path / "analysis.yaml").read_text()
    assert "strataboot.fit(" in recorded and "numerical version" in recorded


def test_the_citation_has_the_paper() -> None:
    assert "10.1093/jrsssb/qkaf049" in strataboot.citation()
