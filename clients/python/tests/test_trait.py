import html
import json
import pickle
from pathlib import Path

import pandas as pd
import pytest

import strataboot
from conftest import assert_same, command
from test_fit import FLAGS, analyse

TABLES = ("estimates", "effects", "bins", "curves", "tests", "tipping_points")
SHAPES = {"change_bins": [0], "curve": "s1", "at": "s1=1,s0=0"}


def kinds(rows: pd.DataFrame) -> list[tuple[str, str]]:
    return [(name, column.dtype.kind) for name, column in rows.items()]


def test_it_has_the_command_lines_numbers_and_sentences(trial: pd.DataFrame, file: Path) -> None:
    fit = analyse(trial, trait=[0.5, 1], **SHAPES)
    flags = f"--treatment z --post s --outcome y {FLAGS} --change-bins 0 --curve s1 --at s1=1,s0=0 --trait 0.5,1"
    want = json.loads(command("submit", "--data", file, "--format", "json", *flags.split()))["trait"]
    for table in TABLES:
        assert_same(getattr(fit.trait, table), pd.DataFrame(want[table]))
    assert fit.trait.headline == want["headline"]
    assert_same(pickle.loads(pickle.dumps(fit)).trait.estimates, fit.trait.estimates)


@pytest.mark.filterwarnings("error::strataboot.StratabootWarning")
def test_the_default_share_is_1_and_the_headline_follows_the_coefficients(trial: pd.DataFrame) -> None:
    fit = analyse(trial)
    assert set(fit.trait.estimates.trait) == {1}
    assert "only marks the person" in fit.trait.headline[0]
    assert repr(fit).endswith("\n".join(fit.trait.headline))
    for sentence in fit.trait.headline:
        assert html.escape(sentence) in fit._repr_html_().split("</table>")[1]
        assert sentence in fit.summary()
        assert sentence in repr(fit.trait)


def test_with_none_the_tables_keep_their_columns(trial: pd.DataFrame) -> None:
    full = analyse(trial, **SHAPES)
    none = analyse(trial, trait="none", **SHAPES)
    for table in TABLES:
        assert getattr(none.trait, table).empty
        assert kinds(getattr(none.trait, table)) == kinds(getattr(full.trait, table))
    plain = analyse(trial, trait=False)
    assert kinds(plain.trait.bins) == kinds(full.trait.bins)
    assert kinds(plain.trait.curves) == kinds(full.trait.curves)
    assert plain.trait.headline == none.trait.headline
    assert_same(none.estimates, full.estimates)
    assert "no analysis of the trait share, which `trait=1` gives" in repr(none)
    with pytest.raises(strataboot.InvalidError, match="no analysis of the trait share"):
        none.plot(trait=1)


def test_a_share_of_0_gives_the_usual_rows(trial: pd.DataFrame) -> None:
    fit = analyse(trial, trait=0, **SHAPES)
    for table in TABLES[:4]:
        usual = getattr(fit, table).query("estimator == 'eif' and target == 'tau'")
        usual = usual[usual.rho.notna()].reset_index(drop=True)  # the average effects have no rho, and no share
        assert len(usual) > 0
        pd.testing.assert_frame_equal(getattr(fit.trait, table).drop(columns="trait"), usual)


@pytest.mark.parametrize(("share", "says"), [(2, "between 0 and 1"), ("all", "not a number"), (True, "not a number")])
def test_a_bad_share_is_an_error_that_names_the_argument(trial: pd.DataFrame, share: object, says: str) -> None:
    with pytest.raises(strataboot.InvalidError, match=f"^`trait`: .* {says}"):
        analyse(trial, trait=share)


def test_predicting_at_a_share_equals_asking_beforehand(trial: pd.DataFrame) -> None:
    strata = pd.DataFrame({"s1": [0.5, 0.1], "s0": [0, 0.2]})
    asked = analyse(trial, at=strata, trait=[0.5, 1]).trait.effects.query("term == 's1=0.1,s0=0.2' and trait == 0.5")
    fit = analyse(trial)
    got = fit.predict(strata, trait=[0.5, 1])
    assert list(got.s1) == list(strata.s1[got.row])
    columns = ["rho", "trait", "estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high"]
    own = got.query("row == 1 and trait == 0.5")
    pd.testing.assert_frame_equal(own[columns].reset_index(drop=True), asked[columns].reset_index(drop=True))
    assert set(got) - set(fit.predict(strata)) == {"trait"}
    with pytest.raises(strataboot.InvalidError, match="^`trait`: .* between 0 and 1"):
        fit.predict(strata, trait=-1)
    with pytest.raises(strataboot.InvalidError, match="`trait` is given only for eif"):
        fit.predict(strata, target="eta1", trait=1)


def test_plots_go_over_rho_and_the_trait_share(trial: pd.DataFrame) -> None:
    fit = analyse(trial, trait=[0, 1], **SHAPES)
    maps = fit.plot(trait=[0, 1]).axes[:3]
    assert [(axes.get_xlabel(), axes.get_ylabel()) for axes in maps] == [("rho", "trait share")] * 3
    assert fit.plot(rho=0.3, trait=[0, 1]).axes[0].get_xlabel() == "trait share"
    one = fit.plot(trait=1)
    assert one.axes[0].get_ylabel().endswith("trait share of 1")
    slopes = fit.trait.estimates.query("term == 's1' and trait == 1").estimate
    assert list(one.axes[1].lines[1].get_ydata()) == list(0.1 * slopes)
    assert [axes.get_title() for axes in fit.plot("curve", rho=0, trait=[0, 1]).axes] == ["trait=0", "trait=1"]
    with pytest.raises(strataboot.InvalidError, match="`trait` must be among 0.0, 1.0"):
        fit.plot(trait=0.5)


def test_a_folder_or_a_pickle_of_an_earlier_release_says_that_it_has_no_such_analysis() -> None:
    # The record is that of one-variable, in internal/cli/testdata/folders-8f3f4c5.
    stored = strataboot.load(Path(__file__).parent / "folder-8f3f4c5")
    pickled = pickle.loads(pickle.dumps(stored))
    del pickled.result["trait"]
    pickled._text = "The tables.\n"
    says = "earlier release, and has no analysis of the trait share"
    for fit in (stored, pickled):
        assert fit.trait.estimates.empty
        assert says in repr(fit)
        assert says in fit._repr_html_()
        assert says in fit.summary()
        with pytest.raises(strataboot.InvalidError, match=says):
            fit.predict({"s1": 1, "s0": 0}, trait=1)
