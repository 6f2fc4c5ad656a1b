"""Draws estimates with their intervals: over rho or the trait share, or along a curve."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import pandas as pd

from ._canvas import COLOUR, name, new_figure
from ._rows import SCENARIO, varying
from ._words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_SIGNS = {"positive": "#eab183", "negative": "#8cbfdc", "uncertain": "#e8e8e8", "undetermined": "white"}


def _panel(axes: Axes, x: pd.Series, rows: pd.DataFrame) -> None:
    axes.axhline(0, color="grey", linestyle="--", linewidth=0.8)
    if len(rows) == 1:
        axes.vlines(x, rows.conf_low, rows.conf_high, color=COLOUR)
        axes.plot(x, rows.estimate, "o", color=COLOUR)
        axes.set_xticks(x)
    else:
        axes.fill_between(x, rows.band_low, rows.band_high, color=COLOUR, alpha=0.15, linewidth=0)
        axes.fill_between(x, rows.conf_low, rows.conf_high, color=COLOUR, alpha=0.3, linewidth=0)
        axes.plot(x, rows.estimate, color=COLOUR)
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
        axes.set_title(f"{axes.get_title()},\nin units of {unit:g}", parse_math=False, fontsize="medium")
    for row in rows.to_dict("records"):
        x, y = across.index(row[horizontal]), up.index(row[vertical])
        sign = "positive" if row["low"] > 0 else "negative" if row["high"] < 0 else "uncertain"
        colour = _SIGNS["undetermined" if row["weak"] else sign]
        axes.fill_between([x - 0.5, x + 0.5], y - 0.5, y + 0.5, facecolor=colour, edgecolor="white")
        if roomy and not row["weak"]:
            axes.text(x, y, f"{round(row['estimate'] / unit, 1) + 0:.1f}", ha="center", va="center", fontsize=8)
    axes.set_xticks(range(len(across)), [f"{value:g}" for value in across])
    axes.set_yticks(range(len(up)), [f"{value:g}" for value in up])
    axes.margins(0)


def _key(axes: Axes, title: str) -> None:
    from matplotlib import patches
    axes.set_axis_off()
    name(axes, title, "", "")
    swatches = [patches.Patch(facecolor=colour, edgecolor="grey", label=sign) for sign, colour in _SIGNS.items()]
    axes.legend(handles=swatches, title="sign", loc="center", frameon=False)


def _parameter_scale(axes: Axes, values: pd.Series, label: str) -> None:
    if not label:
        axes.set_xticks([])
    elif label.endswith("(odds ratio)") and len(values) > 1 and values.min() > 0:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter("{x:g}")


def _rug(axes: Axes, percentiles: list[float], x: pd.Series) -> None:
    shown = [value for value in percentiles if x.min() <= value <= x.max()]
    axes.vlines(shown, 0, 0.03, transform=axes.get_xaxis_transform(), color="0.4", linewidth=0.6)


def _titles(rows: pd.DataFrame, keys: list[str]) -> pd.Series:
    titles = [
        ", ".join(str(row[key]) if key == "term" else f"{key}={row[key]:g}" for key in keys)
        for row in rows.to_dict("records")
    ]
    return pd.Series(titles, index=rows.index)


def draw_estimates(rows: pd.DataFrame, words: Words, label: str, along: str | None) -> Figure:
    """Draws one estimator's rows for one target: along a column, or else over the parameters that vary."""
    parameters = [along] if along else varying(rows, ["rho", "rho2", "trait"])[:2] or ["rho"]
    keys = [key for key in varying(rows, [*SCENARIO, "trait"]) if key not in parameters]
    if along and not keys:
        keys = words.parameters
    panels = rows.groupby(_titles(rows, keys if along == "at" else ["term", *keys]), sort=False)
    mapped, x = len(parameters) == 2, parameters[0]
    figure, all_axes = new_figure(len(panels) + mapped)
    xlabel = words.post_axis(rows.along.iloc[0]) if along == "at" else words.parameter_axis(x)
    for axes, (title, own) in zip(all_axes, panels):
        own = own.sort_values(x)
        if mapped:
            name(axes, title, xlabel, words.parameter_axis(parameters[1]))
            _map(axes, own, *parameters)
            continue
        name(axes, title, xlabel, label if axes.get_subplotspec().is_first_col() else "")
        _panel(axes, own[x], own)
        if along == "at":
            _rug(axes, words.percentiles(own.along.iloc[0]), own[x])
        else:
            _parameter_scale(axes, own[x], xlabel)
    if mapped:
        _key(all_axes[-1], label)
    return figure
