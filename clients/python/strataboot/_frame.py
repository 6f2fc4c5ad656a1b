"""A data frame goes to the program as a line of JSON and then its columns in binary."""

from __future__ import annotations

import datetime
import decimal
import json
import numbers
import os
import uuid
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
from pandas.api import types

from ._arguments import spell, strata_frame
from ._errors import InvalidError

_EXACT = 2**53  # whole numbers beyond this lose digits as floats
_ORDINAL_1970 = datetime.date(1970, 1, 1).toordinal()
_SAS_ZERO = 16.0**-65  # what pandas reads a transport file's 0 as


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


def frame_unless_path(data: object) -> pd.DataFrame | None:
    """The program reads a file itself."""
    return None if data is None or isinstance(data, (str, os.PathLike)) else as_frame(data, "data")


@dataclass
class _Column:
    type: str
    cells: bytes = b""
    levels: list[str] = field(default_factory=list)
    date: bool = False
    single: bool = False
    ordered: bool = False


def _numbers(values: pd.Series, date: bool = False) -> _Column:
    floats = values.to_numpy(dtype="<f8", na_value=np.nan)
    cells = np.where(floats == _SAS_ZERO, 0, floats).astype("<f8").tobytes()
    return _Column("number", cells, date=date, single=str(values.dtype).lower().startswith(("float32", "float[")))


def _spelt(level: object) -> str:
    """`read_sas` gives text as bytes, padded with blanks."""
    if not isinstance(level, bytes):
        return spell(level)
    try:
        return level.decode().rstrip(" \0")
    except UnicodeDecodeError:
        return level.decode("latin-1").rstrip(" \0")


def _coded(kind: str, values: pd.Series) -> _Column:
    codes, levels = (values.cat.codes, values.cat.categories) if kind == "factor" else pd.factorize(values)
    ordered = kind == "factor" and bool(values.cat.ordered)
    return _Column(kind, np.asarray(codes, dtype="<i4").tobytes(), [_spelt(level) for level in levels], ordered=ordered)


def _days(values: pd.Series, date: bool) -> _Column:
    """Takes a column of numpy's times or durations, in any unit."""
    array = values.to_numpy()
    return _numbers(pd.Series((array - np.datetime64(0, "D") if date else array) / np.timedelta64(1, "D")), date)


def _day(value: object) -> float:
    """A time is the days since 1970 by its own clock. No year is too far for this, as some are for pandas."""
    if isinstance(value, np.datetime64):
        value = value - np.datetime64(0, "D")
    if isinstance(value, np.timedelta64):
        return float(value / np.timedelta64(1, "D"))
    if isinstance(value, datetime.timedelta):
        return value.days + (value.seconds + value.microseconds / 1e6) / 86400
    if isinstance(value, datetime.datetime):
        clock = datetime.timedelta(0, value.second, value.microsecond, minutes=value.minute, hours=value.hour)
        return value.toordinal() - _ORDINAL_1970 + _day(clock)
    return value.toordinal() - _ORDINAL_1970 if isinstance(value, datetime.date) else np.nan


# What a column of objects may hold. The first that fits a value's type is its kind.
_KINDS: list[tuple[str, tuple[type, ...]]] = [
    ("logical", (bool, np.bool_)),
    ("duration", (datetime.timedelta, np.timedelta64)),
    ("date", (datetime.date, np.datetime64)),
    ("number", (numbers.Real, decimal.Decimal)),
    ("text", (str, bytes, pd.Interval, pd.Period, uuid.UUID)),
]


def _kind(own: type) -> str:
    return next((kind for kind, types_ in _KINDS if issubclass(own, types_)), own.__name__)


def _objects(values: pd.Series) -> _Column:
    present = values.dropna()
    kinds = {_kind(own) for own in set(map(type, present))}
    if kinds <= {"number"}:
        long = types.infer_dtype(present) == "integer" and _too_long(present)
        return _coded("text", values) if long else _numbers(values.where(values.notna(), np.nan))
    if kinds in ({"date"}, {"duration"}):
        days = np.full(len(values), np.nan)
        days[values.notna().to_numpy()] = [_day(value) for value in present]
        return _numbers(pd.Series(days), date=kinds == {"date"})
    if kinds == {"text"}:
        return _coded("text", values)
    if kinds <= {"logical", "number", "text"}:  # a mixture is read as a file's cells are
        return _coded("logical", values)
    return _Column(" mixed with ".join(sorted(kinds)))


def _encode(values: pd.Series) -> _Column:
    if isinstance(values.dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        return _coded("factor", values)
    if isinstance(dtype, pd.DatetimeTZDtype):
        return _days(values.dt.tz_localize(None), date=True)
    # Arrow's dates have the same kind as numpy's, but no zone to take away. They are read as objects.
    if isinstance(dtype, np.dtype) and dtype.kind in "Mm":
        return _days(values, date=dtype.kind == "M")
    if dtype.kind == "b":
        return _coded("logical", values)
    if dtype.kind in "iu" and _too_long(values):
        return _coded("text", values)
    if dtype.kind in "iuf":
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
