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
_SIGNS = {"positive": "#eab183", "negative": "#8cbfdc", "uncertain": "#e8e8e8", "undetermined": "white"}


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


def _map(axes: Axes, rows: pd.DataFrame, horizontal: str, vertical: str) -> None:
    """The band decides a cell's sign; without replicates there is only the interval."""
    across, up = sorted(set(rows[horizontal])), sorted(set(rows[vertical]))
    rows = rows.assign(weak=rows.weak | rows.estimate.isna())
    rows = rows.assign(low=rows.band_low.fillna(rows.conf_low), high=rows.band_high.fillna(rows.conf_high))
    # Two digits fit in a cell, so each panel has its own unit.
    roomy, largest = max(len(across), len(up)) <= 6, rows.estimate[~rows.weak].abs().max()
    unit = 10.0 ** math.floor(math.log10(largest)) if roomy and largest > 0 else 1
    if unit != 1:
        axes.set_title(f"{axes.get_title()}, in units of {unit:g}", parse_math=False)
    for row in rows.to_dict("records"):
        x, y = across.index(row[horizontal]), up.index(row[vertical])
        sign = "positive" if row["low"] > 0 else "negative" if row["high"] < 0 else "uncertain"
        colour = _SIGNS["undetermined" if row["weak"] else sign]
        axes.fill_between([x - 0.5, x + 0.5], y - 0.5, y + 0.5, facecolor=colour, edgecolor="white")
        if roomy and not row["weak"]:
            axes.text(x, y, f"{row['estimate'] / unit:.1f}", ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(across)), [f"{value:g}" for value in across])
    axes.set_yticks(range(len(up)), [f"{value:g}" for value in up])
    axes.margins(0)
    axes.set_ylabel(vertical)


def _name_rho(axes: Axes, rho: pd.Series, copula: str) -> None:
    if copula == "monotone":
        axes.set_xlabel("monotonicity")
        axes.set_xticks([])
    elif copula == "plackett":
        axes.set_xlabel("rho (odds ratio)")
        if len(rho) > 1 and rho.min() > 0:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")


def draw(rows: pd.DataFrame, copula: str) -> Figure:
    """Draws one estimator's rows for one target: a curve's along its axis, and any others over rho, rho2 or trait."""
    try:
        from matplotlib import patches, pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib") from error
    curve = "at" in rows
    parameters = varying(rows, ["rho", "rho2", "trait"])[:2] or ["rho"]
    along = "at" if curve else parameters[0]
    assumptions = varying(rows, [*SCENARIO, "trait"])
    keys = (assumptions or ["rho"]) if curve else ["term", *(name for name in assumptions if name not in parameters)]
    titles = [
        ", ".join(str(row[key]) if key == "term" else f"{key}={row[key]:g}" for key in keys)
        for row in rows.to_dict("records")
    ]
    if curve and copula == "monotone" and not assumptions:
        titles = ["monotonicity"] * len(rows)
    panels = rows.groupby(pd.Series(titles, index=rows.index), sort=False)
    mapped = not curve and len(parameters) == 2
    columns = 2 if len(panels) + mapped == 4 else min(len(panels) + mapped, 3)
    height = math.ceil((len(panels) + mapped) / columns)
    figure = pyplot.figure(figsize=(3.2 * columns, 2.8 * height), constrained_layout=True)
    first = rows.iloc[0]
    share = f", trait={first.trait:g}" if "trait" in rows and "trait" not in assumptions else ""
    for k, (title, own) in enumerate(panels):
        axes, own = figure.add_subplot(height, columns, k + 1), own.sort_values(along)
        axes.set_title(title, parse_math=False)
        axes.set_xlabel(first.along.replace("change", "s1 - s0") if curve else along)
        axes.set_ylabel(f"{first.target} ({first.estimator}{share})" if k % columns == 0 else "")
        if mapped:
            _map(axes, own, *parameters)
        else:
            _panel(axes, own[along], own)
            _name_rho(axes, own.rho, copula if along == "rho" else "")
    if mapped:
        key = figure.add_subplot(height, columns, len(panels) + 1)
        key.set_axis_off()
        swatches = [patches.Patch(facecolor=colour, edgecolor="grey", label=sign) for sign, colour in _SIGNS.items()]
        key.legend(handles=swatches, title="sign", loc="center", frameon=False)
    return figure
