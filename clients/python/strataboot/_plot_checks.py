"""Draws the overlap of the arms, the calibration of the density, and the balance of the covariates."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._canvas import COLOUR, name, new_figure
from ._words import Words

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_ARMS = {"treated": COLOUR, "control": "#d55e00"}


def _histogram(axes: Axes, counts: Sequence[int], arm: str, sign: int = 1) -> None:
    width = 1 / len(counts)
    axes.bar(np.arange(len(counts)) * width, sign * np.array(counts), 0.9 * width, align="edge", color=_ARMS[arm])
    axes.yaxis.set_major_formatter(lambda height, _: f"{abs(height):g}")


def _balance(axes: Axes, balance: pd.DataFrame, names: list[str]) -> None:
    names = [text if len(text) <= 24 else text[:22] + "..." for text in names]
    axes.axvline(0, color="grey", linestyle="--", linewidth=0.8)
    axes.plot(balance.before.astype(float), balance.index, "o", color=COLOUR, markerfacecolor="none")
    axes.plot(balance.after.astype(float), balance.index, "o", color=COLOUR)
    axes.set_yticks(balance.index, names, parse_math=False)
    axes.set_ylim(len(balance) - 0.5, -0.5)
    name(axes, "Balance: open as observed, filled after weighting", "standardised difference", "")


def draw_diagnostics(words: Words) -> Figure:
    checks = words.result["diagnostics"]
    calibrated = [arm for arm in _ARMS if checks[arm]["pit_histogram"]]
    figure, panels = new_figure(1 + len(calibrated) + bool(checks["balance"]))
    for arm, sign in zip(_ARMS, (1, -1)):
        _histogram(panels[0], checks[arm]["propensity_histogram"], arm, sign)
    name(panels[0], "Overlap: treated up, control down", "fitted probability of treatment", "rows")
    for axes, arm in zip(panels[1:], calibrated):
        _histogram(axes, checks[arm]["pit_histogram"], arm)
        axes.axhline(np.mean(checks[arm]["pit_histogram"]), color="black", linewidth=0.8)
        name(axes, f"Calibration of {words.result['words']['post']}, {arm}", "probability integral transform", "rows")
    if checks["balance"]:
        _balance(panels[-1], pd.DataFrame(checks["balance"]), words.result["words"]["balance"])
    return figure
