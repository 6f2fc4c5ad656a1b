"""The panels of a figure, in matplotlib."""

from __future__ import annotations

import math
import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

COLOUR = "#1f5fa8"


def new_figure(count: int) -> tuple[Figure, list[Axes]]:
    try:
        from matplotlib import pyplot
    except ImportError as error:
        raise ImportError("plot() needs matplotlib") from error
    columns = 2 if count == 4 else min(count, 3)
    height = math.ceil(count / columns)
    size = (5.4, 4) if count == 1 else (3.6 * columns, 3.2 * height)
    figure = pyplot.figure(figsize=size, constrained_layout=True)
    return figure, [figure.add_subplot(height, columns, k + 1) for k in range(count)]


def name(axes: Axes, title: str, xlabel: str, ylabel: str) -> None:
    """Long text is broken to fit, and a dollar sign starts no formula."""
    axes.set_title(textwrap.fill(title, 36), parse_math=False, fontsize="medium")
    axes.set_xlabel(textwrap.fill(xlabel, 38), parse_math=False)
    axes.set_ylabel(textwrap.fill(ylabel, 32), parse_math=False)


def share_scale(panels: list[Axes]) -> None:
    limits = [limit for axes in panels for limit in axes.get_ylim()]
    for axes in panels:
        axes.set_ylim(min(limits), max(limits))
