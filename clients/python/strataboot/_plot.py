"""Draws a fit with matplotlib."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from ._rows import SCENARIO, varying

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLOUR = "#1f5fa8"


def _panel(axes: Axes, x: pd.Series, rows: pd.DataFrame) -> None:
    axes.axhline(0, color="grey", linestyle="--", linewidth=0.8)
    if len(rows) == 1:
        axes.vlines(x, rows.conf_low, rows.conf_high, color=_COLOUR)
        axes.plot(x, rows.estimate, "o", color=_COLOUR)
        axes.set_xticks(x)
    else:
        axes.fill_between(x, rows.band_low, rows.band_high, color=_COLOUR, alpha=0.15, linewidth=0)
        axes.fill_between(x, rows.conf_low, rows.conf_high, color=_COLOUR, alpha=0.3, linewidth=0)
        axes.plot(x, rows.estimate, color=_COLOUR)
    axes.plot(x[rows.weak], rows.estimate[rows.weak], "x", color="firebrick", markersize=9)


def draw(rows: pd.DataFrame) -> Figure:
    """Draws one estimator's rows for one target: a curve's along its axis, and any others over rho."""
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib") from error
    curve = "at" in rows
    along = "at" if curve else "rho"
    keys = (varying(rows) or ["rho"]) if curve else ["term", *varying(rows, SCENARIO[1:])]
    titles = [
        ", ".join(str(row[key]) if key == "term" else f"{key}={row[key]:g}" for key in keys)
        for row in rows.to_dict("records")
    ]
    panels = rows.groupby(pd.Series(titles, index=rows.index), sort=False)
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    height = math.ceil(len(panels) / columns)
    figure = pyplot.figure(figsize=(3.2 * columns, 2.8 * height), constrained_layout=True)
    first = rows.iloc[0]
    for k, (title, own) in enumerate(panels):
        axes, own = figure.add_subplot(height, columns, k + 1), own.sort_values(along)
        _panel(axes, own[along], own)
        axes.set_title(title, parse_math=False)
        axes.set_xlabel(first.along.replace("change", "s1 - s0") if curve else "rho")
        axes.set_ylabel(f"{first.target} ({first.estimator})" if k % columns == 0 else "")
    return figure
