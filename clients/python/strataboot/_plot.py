"""Chooses what to draw of a fit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, get_args

import pandas as pd

from ._canvas import share_scale
from ._errors import InvalidError
from ._plot_checks import draw_diagnostics
from ._plot_estimates import draw_estimates
from ._plot_surface import draw_surface
from ._rows import Rho, pick
from ._words import Words, rescaled

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._fit import Fit

Kind = Literal["sensitivity", "trait", "curve", "bins", "strata", "surface", "diagnostics"]

_TABLES = {"sensitivity": "estimates", "trait": "estimates", "curve": "curves", "bins": "bins", "strata": "strata"}
_NEEDS = {"curve": "`curve`", "bins": "`change_bins`", "strata": "a `post` with few levels"}


@dataclass(frozen=True)
class Picked:
    """Some of a table's rows. None picks all."""

    estimator: str
    target: str
    rho: Rho
    rho2: Rho
    trait: Rho


@dataclass(frozen=True)
class Look:
    """The user's words, which take the place of a figure's own."""

    title: str | None
    xlabel: str | None
    ylabel: str | None


def _over_shares(fit: Fit, picked: Picked) -> pd.DataFrame:
    """The usual coefficients are those at a share of 0. Unless rho is given, they are at its middle value."""
    def middle(name: str, given: Rho) -> Rho:
        values = sorted(set(fit.estimates.get(name, ())))
        return values[len(values) // 2] if given is None and values else given

    shares = pick(fit.trait.estimates, trait=picked.trait)
    rows = pd.concat([pick(fit.estimates, "eif", "tau").assign(trait=0.0), shares[shares.trait > 0]], ignore_index=True)
    return pick(rows, picked.estimator, picked.target, middle("rho", picked.rho), middle("rho2", picked.rho2))


def _rows(fit: Fit, kind: Kind, picked: Picked) -> pd.DataFrame:
    if (picked.trait is not None or kind == "trait") and fit.trait.estimates.empty:
        raise InvalidError(f"`trait`: {' '.join(fit.trait.headline)}")
    if kind == "trait":
        return _over_shares(fit, picked)
    rows: pd.DataFrame = getattr(fit if picked.trait is None else fit.trait, _TABLES[kind])
    if rows.empty:
        raise InvalidError(f"the fit has no {kind}; that needs {_NEEDS[kind]}")
    return pick(rows, picked.estimator, picked.target, picked.rho, picked.rho2, picked.trait)


def _estimates(fit: Fit, kind: Kind, picked: Picked) -> Figure:
    words, rows = Words(fit.result), fit._with_limits(_rows(fit, kind, picked))
    of_coefficients = kind in ("sensitivity", "trait")
    label, scale = words.target_axis(picked.target, of_coefficients)
    if of_coefficients and picked.target == "tau":
        rows = words.in_steps(rows)
    if picked.estimator != "eif":
        label += f", by {picked.estimator}"
    if "trait" in rows and rows.trait.nunique() == 1:
        label += f", at a trait share of {rows.trait.iloc[0]:g}"
    figure = draw_estimates(rescaled(rows, scale), words, label, along={"curve": "at", "trait": "trait"}.get(kind))
    if not of_coefficients:
        share_scale([axes for axes in figure.axes if axes.lines])
    return figure


def draw(fit: Fit, kind: Kind, picked: Picked, look: Look) -> Figure:
    if kind not in get_args(Kind):
        raise InvalidError(f"`kind` must be among {', '.join(get_args(Kind))}")
    if kind == "surface":
        figure = draw_surface(Words(fit.result))
    elif kind == "diagnostics":
        figure = draw_diagnostics(Words(fit.result))
    else:
        figure = _estimates(fit, kind, picked)
    if look.title is not None:
        figure.suptitle(look.title)
    for axes in figure.axes:
        if axes.axison and axes.get_label() != "<colorbar>":
            axes.set(**{key: text for key, text in vars(look).items() if key != "title" and text is not None})
    return figure
