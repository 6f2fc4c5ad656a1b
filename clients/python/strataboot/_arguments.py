"""Arguments become text, as the program's flags take it."""

from __future__ import annotations

import numbers
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Union

import numpy as np
import pandas as pd

from ._errors import InvalidError

# A data frame, anything that converts to one, or a path.
Data = object
FilePath = Union[str, "os.PathLike[str]"]
Value = Union[str, float, bool]
Names = Union[str, Iterable[str]]
Labels = Union[Names, Mapping[str, Union[str, None]]]
Numbers = Union[str, float, Iterable[float]]
Rules = Union[Value, Iterable[Value], Mapping[str, Union[Value, Iterable[Value]]]]
Strata = Union[str, Mapping[str, object], Iterable[Union[str, Mapping[str, Value]]], "pd.DataFrame"]


def spell(value: object) -> str:
    if isinstance(value, (os.PathLike, bytes)):
        return os.fsdecode(value)
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        return repr(float(value)).removesuffix(".0")
    return str(value)


def _items(value: object) -> list[str]:
    if isinstance(value, Mapping):
        return [f"{name}={item}" for name, own in value.items() for item in _items(own)]
    if isinstance(value, Iterable) and not isinstance(value, (str, bytes)) and getattr(value, "ndim", 1) > 0:
        return [spell(item) for item in value]
    return [spell(value)]


def strata_frame(strata: object) -> pd.DataFrame:
    """Takes a mapping of single values as one row."""
    if isinstance(strata, Mapping) and all(map(pd.api.types.is_scalar, strata.values())):
        return pd.DataFrame([strata])
    return pd.DataFrame(strata)


def _strata(at: object) -> list[str]:
    if isinstance(at, str):
        return [at]
    if isinstance(at, (Mapping, pd.DataFrame)):
        return [",".join(_items(row)) for row in strata_frame(at).to_dict("records")]
    if isinstance(at, Iterable):
        return [text for item in at for text in _strata(item)]
    raise InvalidError("`at` must be a data frame, mappings such as {'s1': 2, 's0': 1}, or text such as 's1=2,s0=1'")


def spell_option(name: str, value: object) -> list[str]:
    if name == "at":
        return _strata(value)
    if name == "label" and isinstance(value, Mapping):  # pyreadstat gives None for a column that has no label
        return [f"{column}={text}" for column, text in value.items() if text is not None]
    if name == "recode" and isinstance(value, Mapping):
        return [f"{column}:{change}" for column, changes in value.items() for change in _items(changes)]
    if name.startswith("weight") and isinstance(value, str) and value.lstrip().startswith("~"):
        raise InvalidError(f"`{name}` is in R's syntax, where ! negates a condition and ~ does not")
    if name == "trait" and value is False:
        return ["none"]
    if name in ("data", "config", "out", "tls_dir"):
        return [os.path.expanduser(path) for path in _items(value)]
    if name == "addr":
        return [",".join(_items(value))]
    if name == "timeout" and not isinstance(value, str):
        return [spell(value) + "s"]
    return _items(value)


# These say where a job runs, and are no part of its record.
_RUNNING = ("out", "threads", "addr", "tls_dir", "insecure", "timeout", "detach", "name", "priority")


def _literal(name: str, value: object) -> str:
    if name == "data" and not isinstance(value, (str, os.PathLike)):
        return "data"
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, (str, int, float)):
        return repr(value)
    items = spell_option(name, value)
    if isinstance(value, (list, tuple)) and all(type(item) in (int, float) for item in value):
        return repr(list(value))
    return repr(items[0] if isinstance(value, os.PathLike) else items)


def spell_call(options: Mapping[str, object]) -> str:
    """Returns the call of `fit` that has some options. A data frame is only named."""
    given = {name: value for name, value in options.items() if value is not None and name not in _RUNNING}
    arguments = "".join(f"    {name}={_literal(name, value)},\n" for name, value in given.items())
    return f"strataboot.fit(\n{arguments})"


def without_iterators(options: Mapping[str, object]) -> dict[str, object]:
    """An iterator can be read only once."""
    return {name: list(value) if isinstance(value, Iterator) else value for name, value in options.items()}
