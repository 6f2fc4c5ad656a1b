"""Describes what a user's code can rely on, as lines under headings.

A line holds all that must not change about one thing, so that an addition only ever adds lines.
"""

import dataclasses
import inspect
from collections.abc import Callable, Iterator, Mapping

import pandas as pd

import strataboot

Sections = dict[str, list[str]]


def _arguments(function: Callable[..., object]) -> list[str]:
    """An argument that can be given by position has its number. A new one that is required changes the first line."""
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    named = [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    required = [p.name for p in named if p.default is p.empty]
    lines = [f"requires ({', '.join(required)})"]
    for number, p in enumerate(parameters, 1):
        place = str(number) if p.kind is p.POSITIONAL_OR_KEYWORD else p.kind.name.lower()
        lines.append(f"{place} {p.name}" if p.default is p.empty else f"{place} {p.name}={p.default!r}")
    return lines


def _class_sections(name: str, cls: type) -> Iterator[tuple[str, list[str]]]:
    if issubclass(cls, Exception):
        yield f"{name}: bases", sorted(base.__name__ for base in cls.__mro__[1:])
        return
    if dataclasses.is_dataclass(cls):
        yield name, _arguments(cls)
    for method, function in inspect.getmembers(cls, inspect.isfunction):
        if not method.startswith("_"):
            yield f"{name}.{method}", _arguments(function)


def names() -> Sections:
    """Returns the exported names, and the arguments of each function and method."""
    sections = {"exports": sorted(strataboot.__all__)}
    for name in strataboot.__all__:
        value = getattr(strataboot, name)
        if inspect.isclass(value):
            sections.update(_class_sections(name, value))
        else:
            sections[name] = _arguments(value)
    return sections


def _kind(values: pd.Series) -> str:
    return {"f": "float", "i": "integer", "b": "boolean"}.get(values.dtype.kind, "text")


def _label(name: object) -> str:
    """How a tuple shows its numbers depends on the version of numpy."""
    return ", ".join(map(str, name)) if isinstance(name, tuple) else str(name)


def _shape(value: object) -> list[str]:
    """A frame's columns and a mapping's keys are in their own order, and an object's attributes by name."""
    lines = [f"is {type(value).__name__}"]
    if isinstance(value, (pd.DataFrame, pd.Series)):
        lines.append(f"index {list(value.index.names)}")
    if isinstance(value, pd.DataFrame):
        lines += [f"column {_label(name)}: {_kind(column)}" for name, column in value.items()]
    elif isinstance(value, Mapping):
        lines += [f"key {key}" for key in value]
    elif isinstance(value, strataboot.Fit):
        public = sorted(name for name in dir(value) if not name.startswith("_") and not callable(getattr(value, name)))
        lines += [f"attribute {name}: {type(getattr(value, name)).__name__}" for name in public]
    return lines


def values(trial: pd.DataFrame) -> Sections:
    """Returns the shape of what each call gives, for a fit of one variable and a fit of two."""
    one = strataboot.fit(
        trial, "z", "s", "y", ["x1"], density="normal", reps=20, rho=0.5, gamma_scale="additive", gamma1=[0, 1],
        change_bins=[0], curve="change", surface=2,
    )
    two = strataboot.fit(
        trial, "z", "s", "y", ["x1"], density="normal", reps=20, post2="x2", rho=[0, 0.5], rho2=[0, 0.5],
    )
    given: dict[str, object] = {
        "one.bins": one.bins,
        "one.curves": one.curves,
        "one.surface": one.surface,
        "one.result": one.result,
        "one.with_level()": one.with_level(0.9),
        "one.predict()": one.predict({"s1": 1, "s0": 0}),
        "two.predict()": two.predict({"s1": 1, "s0": 0, "t1": 1, "t0": 0}),
    }
    for name, fit in {"one": one, "two": two}.items():
        given |= {
            name: fit,
            f"{name}.estimates": fit.estimates,
            f"{name}.effects": fit.effects,
            f"{name}.coef()": fit.coef(),
            f"{name}.confint()": fit.confint(),
            f"{name}.vcov()": fit.vcov(),
            f"{name}.replicates()": fit.replicates(),
        }
    return {call: _shape(value) for call, value in given.items()}
