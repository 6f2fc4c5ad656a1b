"""The principal strata of a post-treatment variable with few levels."""

from __future__ import annotations

import pandas as pd

from ._rows import labels, varying

# A longer table is only pointed to (heuristic).
MOST_PRINTED = 40


def are_named(strata: pd.DataFrame) -> bool:
    """The strata of a binary variable have names, and any others their levels, as in `s1=2, s0=1`."""
    return not strata.empty and not strata.term.str.contains("=").any()


def shares_and_effects(rows: pd.DataFrame) -> pd.DataFrame:
    """Gives one estimator's rows a line for each stratum and scenario: its share, and its effect if it has one."""
    keys = [*varying(rows), "term"]
    shares = rows.loc[rows.target == "share", [*keys, "estimate"]].rename(columns={"estimate": "share"})
    effects = rows.loc[rows.target == "tau", [*keys, "estimate", "std_error", "conf_low", "conf_high"]]
    table = shares.merge(effects.rename(columns={"estimate": "effect"}), on=keys, how="left")
    return table.set_axis(labels(table)).drop(columns=keys)
