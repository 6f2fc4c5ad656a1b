from __future__ import annotations

import html
import json
import os
import shutil
import tempfile
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from ._arguments import FilePath, Numbers
from ._errors import InvalidError
from ._frame import as_frame
from ._plot import draw
from ._rows import Json, Rho, as_rows, labels, pick, varying
from ._run import Run, run_program
from ._strata import MOST_PRINTED, are_named, shares_and_effects
from ._trait import EARLIER_RELEASE, Trait, read_trait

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
        self, kind: Literal["sensitivity", "bins", "curve", "strata"] = "sensitivity", *,
        estimator: str = "eif", target: str = "tau", rho: Rho = None, rho2: Rho = None, trait: Rho = None,
    ) -> Figure:
        """Draws each coefficient, bin or stratum over rho, or the curve for each rho.

        The dark shading is the interval at each point, and the light one a band that holds for all of them
        at once. A cross marks what the data do not determine. An odds ratio is on a log scale. Under monotonicity
        there is no rho, and each panel has one estimate. Strata also have the target `share`.

        The plot assumes principal ignorability, unless `trait` picks some of the fit's trait shares. Each share has
        its own band.

        Over several values of two of rho, rho2 and `trait`, each coefficient is a map. Its band excludes 0 in the
        coloured cells: orange where positive, and blue where negative.
        """
        if trait is not None and self.trait.estimates.empty:
            raise InvalidError(f"`trait`: {' '.join(self.trait.headline)}")
        tables: Fit | Trait = self if trait is None else self.trait
        kinds = {"sensitivity": tables.estimates, "bins": tables.bins, "curve": tables.curves, "strata": tables.strata}
        rows = kinds.get(kind)
        if kind == "strata" and tables.strata.empty:
            raise InvalidError("the fit has no strata, which need a `post` with few levels")
        if rows is None or rows.empty:
            choices = "sensitivity, strata, bins with `change_bins`, or `curve`"
            raise InvalidError(f"the fit has no {kind}: `kind` is {choices}")
        return draw(self._with_limits(pick(rows, estimator, target, rho, rho2, trait)), self._part("spec")["copula"])

    def save(self, folder: FilePath) -> None:
        """Writes a result folder, which `load`, the R package and the command line read."""
        self._ask("result", {"out": folder})

    def report(self, file: FilePath = "report.html") -> Path:
        """Writes one self-contained page with the findings, the assumptions and the checks."""
        with tempfile.TemporaryDirectory(prefix="strataboot") as folder:
            self.save(folder)
            return Path(shutil.copyfile(Path(folder, "report.html"), os.path.expanduser(file)))

    def _words(self) -> tuple[str, str]:
        """Names the outcome, and says what was taken as treated and as the event."""
        spec, words = self._part("spec"), self._part("words")
        if words:
            return words["outcome"], words["coding"]
        # A fit that an earlier release pickled has no words of its own.
        event = f" Event: {spec['status'] or spec['outcome']} = {spec['event']}." if spec["event"] else ""
        outcome = "the {summary} by {outcome} = {horizon:g}" if spec["status"] else "{outcome}"
        return outcome.format(**spec), "Treated: {treatment} = {treated}.".format(**spec) + event

    def _heading(self) -> str:
        spec = self._part("spec")
        posts = " and ".join(filter(None, [spec["post"], spec.get("post2")]))
        title = f"Effect of {spec['treatment']} on {self._words()[0]}, by {posts}"
        rows = self._coefficients()
        fixed = [name for name in ("rho", "rho2") if name in rows and not varying(rows, [name])]
        at = " at " + ", ".join(f"{name} = {rows[name].iloc[0]:g}" for name in fixed) if fixed else ""
        if len(self._table()) < len(rows):
            at = " at the grid's corners"
        copula = spec["copula"]
        if copula == "monotone":
            at = " under monotonicity"
        elif copula == "plackett":
            at += " (rho is an odds ratio)"
        sizes = f"{self.nobs:,} rows, {self._reps:,} replicates"
        return f"{title}: eif{at}, with {100 * self._level:g}% intervals; {sizes}"

    def _table(self) -> pd.DataFrame:
        rows = self._coefficients()
        if len(varying(rows, ["rho", "rho2"])) == 2:
            rows = pick(rows, rho=rows.rho.agg(["min", "max"]), rho2=rows.rho2.agg(["min", "max"]))
        return rows[_SHOWN].dropna(axis=1, how="all")

    def _sections(self) -> list[str | pd.DataFrame]:
        """The sentences and tables to print, in order. The named strata of a binary variable come first."""
        heading, words = [self._heading(), self._words()[1]], self._part("data").get("post_values")
        if words:
            heading.append(f'{self._part("spec")["post"]} is 1 for "{words[1]}" and 0 for "{words[0]}"')
        if self.strata.empty:
            return [*heading, self._table(), *self.trait.headline]
        among = " among the always-survivors" if self._part("spec").get("survivors") else ""
        coefficients: list[str | pd.DataFrame] = [f"Coefficients of the effect{among}:", self._table()]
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
