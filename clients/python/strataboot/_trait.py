"""What is left of a fit without principal ignorability."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ._rows import SCENARIO, as_rows, no_rows

EARLIER_RELEASE = (
    "This fit was made by an earlier release, and has no analysis of the trait share. "
    "Its findings rest on principal ignorability, an assumption that was not tested; run it again to test them."
)

# The columns that say where a table's row is.
_PLACES = {
    "estimates": ["term"], "effects": ["term"], "bins": ["term", "low", "high"], "curves": ["along", "at"],
    "strata": ["term", "s1", "s0"],
}


@dataclass(frozen=True, eq=False, repr=False)
class Trait:
    """What is left of a fit without principal ignorability.

    The trait share is the part of the association of the post-treatment variable with the outcome that belongs to
    the person. 0 is principal ignorability, and 1 says that the variable only marks who the person is. No data can
    tell it. If the fit has no such analysis, the tables have no rows and the headline says so.

    Attributes:
        estimates, effects, bins, curves, strata: the rows of `eif` for `tau`, at each share in the column `trait`.
        tests: the test that the effect does not vary, at a share of 1. It serves every rho.
        tipping_points: for each finding, the `trait` at which it is lost; NaN if it holds at 1.
        headline: the same in sentences.
    """

    estimates: pd.DataFrame
    effects: pd.DataFrame
    bins: pd.DataFrame
    curves: pd.DataFrame
    strata: pd.DataFrame
    tests: pd.DataFrame
    tipping_points: pd.DataFrame
    headline: list[str]

    def __repr__(self) -> str:
        return "\n".join([*self.headline, f"Tables: {', '.join(_PLACES)}, tests, tipping_points"])


def _columns(result: Mapping[str, Any]) -> dict[str, list[str]]:
    """The program's empty lists do not name their columns."""
    usual = list(result["estimates"][0])
    term = usual.index("term")
    columns = {}
    for table, place in _PLACES.items():
        own = list(pd.DataFrame(result.get(table, []))) or [*usual[:term], *place, *usual[term + 1:]]
        own.insert(own.index("gamma0") + 1, "trait")
        columns[table] = own
    scenario = [name for name in SCENARIO if name in usual]
    columns["tests"] = ["estimator", "target", "trait", "terms", "statistic", "p_value"]
    columns["tipping_points"] = ["estimator", "target", *scenario, "block", "term", "at", "finding", "trait"]
    return columns


def read_trait(result: Mapping[str, Any]) -> Trait:
    given = result.get("trait", {"headline": [EARLIER_RELEASE]})
    tables = {
        table: as_rows(given[table]) if given.get(table) else no_rows(columns)
        for table, columns in _columns(result).items()
    }
    return Trait(**tables, headline=list(given["headline"] or []))
