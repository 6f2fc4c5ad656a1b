from __future__ import annotations

import html
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ._arguments import FilePath, Labels, Numbers, without_iterators
from ._errors import InvalidError
from ._frame import as_frame
from ._plot import Kind, Look, Picked, draw
from ._power import Power
from ._rows import Json, Rho, as_rows, labels, pick, varying
from ._run import Run, run_program
from ._strata import MOST_PRINTED, are_named, shares_and_effects
from ._trait import EARLIER_RELEASE, Trait, read_trait
from ._words import title_and_coding

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ["estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high"]


class Summary(str):
    """Text that shows as it is."""

    def __repr__(self) -> str:
        return str(self)


class Fit:
    """What `fit` returns. It holds the replicates and not the data, and can be pickled.

    The methods give the estimator `eif`, which is the one to report, for the effect `tau`. The other
    estimators are `tp+pd` and `pd+om`, and the other targets the two mean outcomes, `eta1` and `eta0`.
    Under `reps=0` their errors and intervals are the analytic ones.

    Attributes:
        estimates: a row for each estimator, target, term and value of rho.
        effects, bins, curves, surface: the result's other tables.
        strata: where the post-treatment variable has few levels, each pair `s1` and `s0`, with the further target
            `share`. For a binary one, `term` names them: compliers, always-survivors and so on.
        warnings: what to beware of.
        nobs: the number of rows used.
        result: the program's whole JSON result, with `spec`, `data`, `nuisance` and `diagnostics`.
        trait: what is left of the findings without principal ignorability, on which the other tables rest.
    """

    def __init__(self, run: Run, shown: Mapping[str, object]) -> None:
        if "result.json" not in run.files:
            raise InvalidError("that is a simulation, and not an analysis")
        result = json.loads(run.files["result.json"])
        self.result: dict[str, Json] = result
        self.estimates: pd.DataFrame = as_rows(result["estimates"])
        self.effects: pd.DataFrame = as_rows(result["effects"])
        self.bins: pd.DataFrame = as_rows(result["bins"])
        self.curves: pd.DataFrame = as_rows(result["curves"])
        self.surface: pd.DataFrame = as_rows(result["surface"])
        self.warnings: list[str] = result["warnings"]
        self.nobs: int = result["data"]["rows_used"]
        self._covariance = as_rows(result["covariance"])
        self._reps: int = result["replicates"]["completed"]
        self._level: float = result["spec"]["level"]
        self._record, self._text, self._shown = run.files["record.pb"], run.output, dict(shown)

    @cached_property
    def trait(self) -> Trait:
        """The effect at the trait shares, its test, the shares at which findings are lost, and a headline."""
        # It is read on demand, so that a fit pickled by an earlier release has one too.
        return read_trait(self.result)

    @cached_property
    def strata(self) -> pd.DataFrame:
        """The principal strata. It has no rows unless the post-treatment variable has few levels."""
        return as_rows(self._part("strata") or [])

    @property
    def answer(self) -> list[str]:
        """The sentences with which the report opens. A fit that an earlier release pickled has none."""
        return list(self._part("answer") or [])

    def _part(self, name: str) -> Any:
        return self.result.get(name)

    def _ask(self, command: str, options: Mapping[str, object], data: pd.DataFrame | None = None) -> Run:
        return run_program(command, options, self._record, data=data, known=self.warnings)

    def _with_limits(self, rows: pd.DataFrame) -> pd.DataFrame:
        if self._reps >= 2:
            return rows
        return rows.assign(std_error=rows.eif_std_error, conf_low=rows.eif_conf_low, conf_high=rows.eif_conf_high)

    def _coefficients(
        self, estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None,
    ) -> pd.DataFrame:
        rows = self._with_limits(pick(self.estimates, estimator, target, rho, rho2))
        return rows.set_axis(labels(rows))

    def summary(self) -> Summary:
        """Returns the tables and sentences that the command line prints, and the warnings."""
        untested = "" if "trait" in self.result else f"\n{EARLIER_RELEASE}\n"
        return Summary(self._text + untested + "".join(f"\nWarning: {text}\n" for text in self.warnings))

    def with_level(self, level: float | None = None, interval: str | None = None) -> Fit:
        """Returns the fit at another level, or with another kind of interval. Nothing is refitted."""
        if level is None and interval is None:
            return self
        return Fit(self._ask("result", {"level": level, "interval": interval, **self._shown}), self._shown)

    def with_labels(self, label: Labels) -> Fit:
        """Returns the fit with other words for some of its columns, as `label` of `fit` takes them."""
        return Fit(self._ask("result", {"label": label, **self._shown}), self._shown)

    def coef(self, *, estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None) -> pd.Series:
        """Returns the coefficients by term, and by rho if there are several."""
        return self._coefficients(estimator, target, rho, rho2).estimate

    def confint(
        self, level: float | None = None, *,
        estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None, interval: str | None = None,
    ) -> pd.DataFrame:
        """Returns the coefficients' `conf_low` and `conf_high`, by default at the fit's own level."""
        rows = self.with_level(level, interval)._coefficients(estimator, target, rho, rho2)
        limits = rows[["conf_low", "conf_high"]]
        if limits.conf_low.isna().all():
            raise InvalidError(f"the fit has no intervals for {estimator}; give `reps`")
        return limits

    def vcov(self, *, estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None) -> pd.DataFrame:
        """Returns the coefficients' covariance. The matrices of several values of rho are stacked."""
        index = self._coefficients(estimator, target, rho, rho2).index
        if estimator not in set(self._covariance.get("estimator", ())):
            raise InvalidError(f"the fit has no covariance for {estimator}; give `reps`")
        rows = pick(self._covariance, estimator, target, rho, rho2)
        return pd.DataFrame(np.vstack(list(rows.matrix)).astype(float), index=index, columns=rows.terms.iloc[0])

    def predict(
        self, strata: object, *, estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None,
        level: float | None = None, interval: str | None = None, trait: Numbers | None = None,
    ) -> pd.DataFrame:
        """Returns the working model's value at some strata, with intervals. Nothing is refitted.

        `strata` is a data frame or a mapping, with `s1`, `s0`, any covariates of the working model, and with `post2`
        also `t1` and `t0`. The result has a row for each stratum and value of rho; its `row` is the stratum's position.

        Those rows assume principal ignorability. `trait` gives instead the effect by `eif` at some trait shares from
        0 to 1, which need not be the fit's own, with a column `trait`.
        """
        frame = as_frame(strata, "strata")
        options = {"estimator": estimator, "target": target, "level": level, "interval": interval, "trait": trait}
        run = self._ask("predict", {**options, "format": "json"}, frame)
        rows = self._with_limits(as_rows(json.loads(run.output)))
        rows["row"] = np.repeat(np.arange(len(frame)), len(rows) // len(frame))
        gammas = [name for name in ("gamma1", "gamma0") if rows[name].any()]
        place = [name for name in ("row", "s1", "s0", "t1", "t0", "rho", "rho2") if name in rows]
        share = ["trait"] if "trait" in rows else []
        rows = rows[[*place, *gammas, *share, "weak", "p_value", *_SHOWN]]
        return pick(rows, rho=rho, rho2=rho2).reset_index(drop=True)

    def replicates(
        self, *, estimator: str | None = "eif", target: str | None = "tau", rho: Rho = None, rho2: Rho = None,
    ) -> pd.DataFrame:
        """Returns a row for each replicate that did not fail.

        With no estimator and no target, the columns also have the effects, the bins and the curves.
        """
        run = self._ask("replicates", {})
        names = json.loads(run.output)
        values = np.frombuffer(run.files["replicates"], dtype="<f8").reshape(len(names), self._reps).T
        frame = pd.DataFrame(values.copy(), columns=names)
        if estimator is None and target is None and rho is None and rho2 is None:
            return frame
        rows = pick(self.estimates, estimator, target, rho, rho2)
        frame = frame.iloc[:, rows.index]
        return frame.set_axis(labels(rows), axis=1) if estimator and target else frame

    def plot(
        self, kind: Kind = "sensitivity", *,
        estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None, trait: Rho = None,
        title: str | None = None, xlabel: str | None = None, ylabel: str | None = None,
    ) -> Figure:
        """Draws the fit in the study's own words, unless `title`, `xlabel` or `ylabel` gives others.

        Kinds:
            sensitivity: each coefficient over rho.
            trait: each coefficient over the trait share, by default at the middle rho.
            curve: the curve at each rho, with a tick for each 1% of the data. The fit needs `curve`.
            bins: the effect in each bin over rho. The fit needs `change_bins`.
            strata: the effect in each stratum over rho, where `post` has few levels.
            surface: the effect in cells of s1 and s0, at one rho. The area of a dot is the cell's share of the people.
            diagnostics: the arms' overlap, the density's calibration, whose bars should be level, and the balance.

        Risks are in percentage points, an efficacy is in per cent, and a slope is per a round step. Strata and bins
        also have the target `share`, and the curve of a risk has `efficacy`.

        The dark shading is the interval at each point, and the light one a band that holds for all of them at once. A
        cross marks what the data do not determine. An odds ratio is on a log scale.

        The plot assumes principal ignorability, unless `trait` picks some of the fit's trait shares. Over several
        values of two of rho, rho2 and `trait`, each coefficient is a map. Its band excludes 0 in the coloured cells:
        orange where positive, and blue where negative.
        """
        # For a fit of an earlier release, the program makes the words from its record.
        fit = self if "answer" in self.result else Fit(self._ask("result", {}), {})
        return draw(fit, kind, Picked(estimator, target, rho, rho2, trait), Look(title, xlabel, ylabel))

    def power(
        self, value: Mapping[str, float] | None = None, *,
        n: Numbers | None = None, power: float | None = None, trait: Numbers | None = None, level: float | None = None,
    ) -> Power:
        """Takes the fit as a pilot, and returns the power of a further study and the rows that it needs.

        Args:
            value: the coefficients to detect, in the units of `coef`, such as `{'s1': 0.3}`; by default the estimates.
            n: the numbers of rows at which to give the power; by default five, from the pilot's upwards.
            power: the power for which the rows are counted; by default 0.8.
            trait: the trait shares to plan for besides 0; by default the fit's.
            level: the level of the interval that should exclude 0; by default the fit's.
        """
        options = without_iterators({"value": value, "n": n, "power": power, "trait": trait, "level": level})
        found = json.loads(self._ask("power", {**options, "format": "json"}).output)
        return Power(as_rows(found["rows"]), self._ask("power", options).output)

    def save(self, folder: FilePath) -> None:
        """Writes a result folder, which `load`, the R package and the command line read.

        For a manuscript it has `methods.md`, and three tables in `tables.rtf` and `tables.tex`.
        """
        self._ask("result", {"out": folder})

    def report(self, file: FilePath = "report.html") -> Path:
        """Writes one self-contained page with the findings, the assumptions and the checks."""
        with tempfile.TemporaryDirectory(prefix="strataboot") as folder:
            self.save(folder)
            return Path(shutil.copyfile(Path(folder, "report.html"), os.path.expanduser(file)))

    def _heading(self) -> str:
        spec = self._part("spec")
        rows = self._coefficients()
        fixed = [name for name in ("rho", "rho2") if name in rows and not varying(rows, [name])]
        at = " at " + ", ".join(f"{name} = {rows[name].iloc[0]:g}" for name in fixed) if fixed else ""
        if len(self._table()) < len(rows):
            at = " at the grid's corners"
        copula = spec["copula"]
        if self._part("data")["constant_arm"]:
            at = ""
        elif copula == "monotone":
            at = " under monotonicity"
        elif copula == "plackett":
            at += " (rho is an odds ratio)"
        among = " among the always-survivors" if spec.get("survivors") else ""
        how = f"by eif{at}, with {100 * self._level:g}% intervals, in the data's own units"
        return f"Coefficients of the effect{among}, {how}:"

    def _table(self) -> pd.DataFrame:
        rows = self._coefficients()
        if len(varying(rows, ["rho", "rho2"])) == 2:
            rows = pick(rows, rho=rows.rho.agg(["min", "max"]), rho2=rows.rho2.agg(["min", "max"]))
        return rows[_SHOWN].dropna(axis=1, how="all")

    def _sections(self) -> list[str | pd.DataFrame]:
        """The sentences and tables to print, in order. The named strata of a binary variable come first."""
        title, coding = title_and_coding(self.result)
        heading = [title, f"{self.nobs:,} rows, {self._reps:,} replicates. {coding}"]
        words = self._part("data").get("post_values")
        if words:
            heading.append(f'{self._part("spec")["post"]} is 1 for "{words[1]}" and 0 for "{words[0]}"')
        heading += self.answer
        coefficients: list[str | pd.DataFrame] = [self._heading(), self._table()]
        if self.strata.empty:
            return [*heading, *coefficients, *self.trait.headline]
        table = shares_and_effects(self._with_limits(pick(self.strata, "eif")))
        strata: list[str | pd.DataFrame] = ["Principal strata:", table]
        if len(table) > MOST_PRINTED:
            strata = ["The share and the effect of each stratum are in `strata`."]
        body = strata + coefficients if are_named(self.strata) else coefficients + strata
        return [*heading, *body, *self.trait.headline]

    def __repr__(self) -> str:
        parts = [
            part if isinstance(part, str) else part.to_string(float_format="{:.4g}".format) for part in self._sections()
        ]
        return "\n".join([*parts, *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        parts = [
            f"<p>{html.escape(part)}</p>" if isinstance(part, str)
            else part.to_html(float_format="{:.4g}".format, border=0)
            for part in self._sections()
        ]
        notes = "".join(f"<p><b>Warning:</b> {html.escape(text)}</p>" for text in self.warnings)
        return f"<div>{''.join(parts)}{notes}</div>"


def load(folder: FilePath, *, level: float | None = None, interval: str | None = None) -> Fit:
    """Reads a result folder, at another level or with another kind of interval if asked."""
    options = {"level": level, "interval": interval, "addr": ""}
    return Fit(run_program("result", options, os.path.expanduser(folder)), {})
