"""Each class of column is read as what it stands for, or is refused by name."""

import datetime
import decimal
import fractions
import uuid

import numpy as np
import pandas as pd
import pytest

import strataboot
from conftest import INPUTS

BASE = pd.read_csv(INPUTS / "base.csv")
WHOLE = BASE.days
DAY = pd.to_datetime(WHOLE, unit="D")
WORDS = pd.Series(np.resize(["a", "b", "c"], 300))
CODES = WORDS.map({"a": 0, "b": 1, "c": 2})
FLAG = WORDS == "b"


def by_column(values: pd.Series) -> list[float]:
    """The slope in a covariate shows its scale, and the intercept its origin."""
    return list(strataboot.fit(BASE.assign(v=values), "z", "s", "y", ["v"], model="v", density="normal", reps=0).coef())


def objects(values: object) -> pd.Series:
    return pd.Series(values, dtype=object)


def with_offset(day: pd.Timestamp) -> datetime.datetime:
    zone = datetime.timezone(datetime.timedelta(hours=1 + day.month // 7))
    return datetime.datetime(day.year, day.month, day.day, tzinfo=zone)


NUMBERS = {
    **{kind: WHOLE.astype(kind) for kind in "int16 uint32 float32 Int64 UInt16 Float64 object Sparse[int]".split()},
    "Decimal": WHOLE.map(decimal.Decimal),
    "Fraction": WHOLE.map(fractions.Fraction),
    "datetime64": DAY,
    "zoned": DAY.dt.tz_localize("America/New_York"),
    "date": DAY.dt.date,
    "datetime": objects(list(DAY.dt.to_pydatetime())),
    "Timestamp": DAY.astype(object),
    "mixed offsets": objects([with_offset(day) for day in DAY]),
    "numpy's days": objects([np.datetime64(days, "D") for days in WHOLE]),
    "timedelta64": pd.to_timedelta(WHOLE, unit="D"),
    "timedelta": objects([datetime.timedelta(days) for days in WHOLE]),
}

CATEGORIES = {
    "string": WORDS.astype("string"),
    "category": WORDS.astype("category"),
    "ordered": WORDS.astype(pd.CategoricalDtype(ordered=True)),
    "category of numbers": CODES.astype("category"),
    "digits": WORDS.map({"a": "1", "b": "2", "c": "30"}),
    "bytes": WORDS.map(lambda word: word.encode() + b"  "),
    "interval": pd.Series(pd.arrays.IntervalArray.from_arrays(CODES, CODES + 1)),
    "period": pd.Series(pd.period_range("2020-01", periods=3, freq="M")[CODES]),
    "UUID": CODES.map(lambda code: uuid.UUID(int=code)),
}

REFUSED = {
    "complex": WHOLE + 1j,
    "list": objects([[1]] * 300),
    "dict": objects([{}] * 300),
    "time": objects([datetime.time(1)] * 300),
    "object": objects([object()] * 300),
    "date mixed with number": objects([datetime.date(2020, 1, 1), 5] * 150),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers(name: str) -> None:
    assert by_column(NUMBERS[name]) == by_column(WHOLE.astype(float))


@pytest.mark.parametrize("name", CATEGORIES)
def test_categories(name: str) -> None:
    want = by_column(WORDS)
    assert len(want) == 3 and by_column(CATEGORIES[name]) == want


@pytest.mark.parametrize("kind", ["bool", "boolean", "object"])
def test_truth_values(kind: str) -> None:
    assert by_column(FLAG.astype(kind)) == by_column(FLAG.astype(float))


@pytest.mark.parametrize("name", REFUSED)
def test_any_other_class_is_refused(name: str) -> None:
    with pytest.raises(strataboot.InvalidError, match=f'"v" is of the type {name}'):
        by_column(REFUSED[name])
