"""Picking and naming the rows of a result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Union

import numpy as np
import pandas as pd

from ._errors import InvalidError

Json = Union[None, bool, float, str, "list[Json]", "dict[str, Json]"]
Rho = Union[float, Iterable[float], None]

SCENARIO = ("rho", "rho2", "gamma1", "gamma0")
_NOT_NUMBERS = ("estimator", "target", "term", "along", "weak", "terms", "matrix", "block", "finding")


def as_rows(records: Sequence[Mapping[str, Json]]) -> pd.DataFrame:
    """A column of nulls, or of whole numbers, is of floats all the same."""
    rows = pd.DataFrame(records)
    return rows.astype({name: float for name in rows.columns if name not in _NOT_NUMBERS})


def no_rows(columns: Iterable[str]) -> pd.DataFrame:
    kinds = {name: bool if name == "weak" else object for name in _NOT_NUMBERS}
    return pd.DataFrame({name: pd.Series(dtype=kinds.get(name, float)) for name in columns})


def pick(
    rows: pd.DataFrame, estimator: str | None = None, target: str | None = None, rho: Rho = None, rho2: Rho = None,
    trait: Rho = None,
) -> pd.DataFrame:
    """None picks all."""
    if rho2 is not None and "rho2" not in rows:
        raise InvalidError("`rho2` needs a fit with `post2`")
    for name, asked in (("estimator", estimator), ("target", target), ("rho", rho), ("rho2", rho2), ("trait", trait)):
        if asked is None:
            continue
        has, wanted = rows[name], pd.Series(np.ravel(np.asarray(asked)))
        if name in ("rho", "rho2", "trait"):
            has, wanted = has.round(12), wanted.astype(float).round(12)
        if not wanted.isin(has).all():
            raise InvalidError(f"`{name}` must be among {', '.join(map(str, has.dropna().unique()))}")
        rows = rows[has.isin(wanted)]
    return rows


def varying(rows: pd.DataFrame, among: Iterable[str] = SCENARIO) -> list[str]:
    return [name for name in among if name in rows and rows[name].nunique() > 1]


def labels(rows: pd.DataFrame) -> pd.Index:
    """Names rows by their terms, and by whichever assumptions vary among them."""
    return rows.set_index([*varying(rows), "term"]).index
