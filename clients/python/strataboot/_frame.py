"""A data frame goes to the program as a line of JSON and then its columns in binary."""

from __future__ import annotations

import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api import types

from ._arguments import spell, strata_frame
from ._errors import InvalidError

_EXACT = 2**53  # whole numbers beyond this lose digits as floats
_DAY = pd.Timedelta(days=1)


def as_frame(data: object, argument: str) -> pd.DataFrame:
    """Converts a table of polars or pyarrow, a mapping or a record array. A named index becomes columns."""
    try:
        if isinstance(data, pd.DataFrame):
            frame = data
        elif hasattr(data, "to_pandas"):
            frame = data.to_pandas()
        elif hasattr(data, "__dataframe__"):
            frame = pd.api.interchange.from_dataframe(data)
        else:
            frame = strata_frame(data) if isinstance(data, Mapping) else pd.DataFrame(data)
    except (TypeError, ValueError) as error:
        raise InvalidError(f"`{argument}` must be a data frame, or convert to one: {error}") from error
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


@dataclass
class _Column:
    type: str
    cells: bytes = b""
    levels: list[str] = field(default_factory=list)
    date: bool = False
    single: bool = False
    ordered: bool = False


def _numbers(values: pd.Series, date: bool = False) -> _Column:
    cells = values.to_numpy(dtype="<f8", na_value=np.nan).tobytes()
    return _Column("number", cells, date=date, single=str(values.dtype).lower().startswith("float32"))


def _coded(kind: str, values: pd.Series) -> _Column:
    codes, levels = (values.cat.codes, values.cat.categories) if kind == "factor" else pd.factorize(values)
    ordered = kind == "factor" and bool(values.cat.ordered)
    return _Column(kind, np.asarray(codes, dtype="<i4").tobytes(), [spell(level) for level in levels], ordered=ordered)


def _times(values: pd.Series) -> _Column:
    """A time is the days since 1970 by the clock of its own zone."""
    return _numbers((values.dt.tz_localize(None) - pd.Timestamp(0)) / _DAY, date=True)


def _objects(values: pd.Series) -> _Column:
    kind = types.infer_dtype(values.dropna())
    if kind in ("floating", "mixed-integer-float", "decimal", "empty") or (kind == "integer" and not _too_long(values)):
        return _numbers(values.where(values.notna(), np.nan))
    if kind in ("date", "datetime", "datetime64"):
        return _times(pd.to_datetime(values))
    if kind == "boolean":
        return _coded("logical", values)
    if not values.map(types.is_scalar).all():
        return _Column("list")
    return _coded("text", values)


def _encode(values: pd.Series) -> _Column:
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _coded("factor", values)
    if types.is_bool_dtype(dtype):
        return _coded("logical", values)
    if types.is_datetime64_any_dtype(dtype):
        return _times(values)
    if types.is_timedelta64_dtype(dtype):
        return _numbers(values / _DAY)
    if types.is_complex_dtype(dtype):
        return _Column("complex")
    if types.is_integer_dtype(dtype) and _too_long(values):
        return _coded("text", values)
    if types.is_numeric_dtype(dtype):
        return _numbers(values)
    return _objects(values.astype(object))


def _too_long(whole: pd.Series) -> bool:
    """An id may have more digits than a float holds."""
    return bool(((whole.dropna() > _EXACT) | (whole.dropna() < -_EXACT)).any())


def write_frame(frame: pd.DataFrame, places: Collection[int], path: Path) -> None:
    """Sends only the columns at some places. The others are named, so that the program can ask for them."""
    columns = [_encode(frame.iloc[:, k]) if k in places else _Column("") for k in range(frame.shape[1])]
    about = [
        dict(name=str(name), type=c.type, levels=c.levels, date=c.date, single=c.single, ordered=c.ordered)
        for name, c in zip(frame.columns, columns)
    ]
    with path.open("wb") as out:
        out.write(b"strataboot frame 1\n" + json.dumps({"rows": len(frame), "columns": about}).encode() + b"\n")
        out.writelines(column.cells for column in columns)
