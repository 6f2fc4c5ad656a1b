"""The study's own words and units, as the program gives them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

_NUMBERS = ["estimate", "std_error", "conf_low", "conf_high", "band_low", "band_high"]
_POST_AXES = {"s1": "{} with treatment (s1)", "s0": "{} without treatment (s0)", "change": "change in {} (s1 - s0)"}
_TARGETS = {"tau": "effect on {}", "eta1": "mean of {} with treatment", "eta0": "mean of {} without treatment"}


def title_and_coding(result: Mapping[str, Any]) -> tuple[str, str]:
    """Says what was estimated, and what was taken as treated and as the event."""
    spec, words = result["spec"], result.get("words", {})
    if "title" in words:
        return words["title"], words["coding"]
    # A fit that an earlier release pickled has no words of its own.
    event = f" Event: {spec['status'] or spec['outcome']} = {spec['event']}." if spec["event"] else ""
    outcome = ("the {summary} by {outcome} = {horizon:g}" if spec["status"] else "{outcome}").format(**spec)
    posts = " and ".join(filter(None, [spec["post"], spec.get("post2")]))
    title = f"How the effect of {spec['treatment']} on {outcome} varies with {posts}"
    return title, "Treated: {treatment} = {treated}.".format(**spec) + event


def _with_unit(text: str, unit: str) -> str:
    return f"{text} ({unit})" if unit else text


def rescaled(rows: pd.DataFrame, factor: float | pd.Series) -> pd.DataFrame:
    return rows.assign(**{name: rows[name] * factor for name in _NUMBERS})


@dataclass(frozen=True)
class Words:
    """Those of a result of this release."""

    result: Mapping[str, Any]

    @property
    def scale(self) -> float:
        return float(self.result["words"]["scale"])

    @property
    def parameters(self) -> list[str]:
        """Those of the copulas. A design that has none does not mention them."""
        spec = self.result["spec"]
        if self.result["data"]["constant_arm"] or spec["copula"] == "monotone":
            return []
        return ["rho", "rho2"] if spec["post2"] else ["rho"]

    def parameter_axis(self, name: str) -> str:
        if name == "trait":
            return "trait share"
        if not self.parameters:
            return ""
        return f"{name} (odds ratio)" if self.result["spec"]["copula"] == "plackett" else name

    def post_axis(self, along: str) -> str:
        return _POST_AXES[along].format(self.result["words"]["post"])

    def target_axis(self, target: str, of_coefficients: bool = False) -> tuple[str, float]:
        """Returns its label, and the scale by which the estimates are multiplied."""
        words, link = self.result["words"], self.result["spec"]["link"]
        if target in ("share", "efficacy"):
            return "Share of the people (%)" if target == "share" else "Efficacy (%)", 100
        label = ("coefficient in the " if of_coefficients else "") + _TARGETS[target].format(words["outcome"])
        label = label[0].upper() + label[1:]
        if of_coefficients and target != "tau" and link != "identity":
            return _with_unit(label, f"{link} scale"), 1
        return _with_unit(label, words["unit"]), self.scale

    def in_steps(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Gives the effect's coefficients their names, and takes each slope per its round step."""
        terms = pd.DataFrame(self.result["words"]["terms"]).set_index("term")
        return rescaled(rows, rows.term.map(terms["step"])).assign(term=rows.term.map(terms["name"]))

    def percentiles(self, along: str) -> list[float]:
        """Returns those of the post-treatment variable along s1 or s0, if they are known."""
        for column in self.result["data"]["columns"]:
            if column["name"] == self.result["spec"]["post"] and along != "change":
                return list(column["arms"][along == "s1"]["percentiles"])
        return []
