"""Draws the effect in each cell of principal strata, with no working model."""

from __future__ import annotations

from statistics import NormalDist
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ._canvas import COLOUR, name, new_figure
from ._errors import InvalidError
from ._words import Words

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _scenario(words: Words) -> str:
    scenarios = pd.DataFrame(words.result["estimates"])[["rho", "gamma1", "gamma0"]].drop_duplicates()
    own = scenarios.iloc[words.result["picture"]["scenario"]]
    named = words.parameters + [gamma for gamma in ("gamma1", "gamma0") if own[gamma] != 0]
    return ", ".join(f"{parameter}={own[parameter]:g}" for parameter in named)


def draw_surface(words: Words) -> Figure:
    """Where the post-treatment variable is constant in an arm, the cells lie along one line, and have intervals."""
    picture = {key: np.array(values, dtype=float) for key, values in words.result["picture"].items()}
    effect = picture["effect"] * words.scale
    if np.isnan(effect).all():
        raise InvalidError("the fit has no surface, which needs one `post` and an outcome for everyone")
    figure, (axes,) = new_figure(1)
    label, _ = words.target_axis("tau")
    constant = words.result["data"]["constant_arm"]
    if constant:
        along = "s1" if constant == "control" else "s0"
        reach = NormalDist().inv_cdf((1 + words.result["spec"]["level"]) / 2) * picture["std_error"] * words.scale
        axes.axhline(0, color="grey", linestyle="--", linewidth=0.8)
        axes.errorbar(picture[along], effect, reach if len(reach) else None, fmt="o", color=COLOUR)
        name(axes, _scenario(words), words.post_axis(along), label)
        return figure
    s0, s1 = np.meshgrid(picture["s0"], picture["s1"])
    largest = np.nanmax(np.abs(effect))
    cells = axes.pcolormesh(
        s0, s1, effect.reshape(s0.shape), shading="nearest", cmap="coolwarm", vmin=-largest, vmax=largest,
    )
    areas = np.where(np.isnan(effect), 0, 30 * picture["density"] / picture["density"].max())
    axes.scatter(s0, s1, np.maximum(areas, 0), color="0.2", linewidths=0)
    axes.autoscale(False)
    axes.axline((s0.mean(), s0.mean()), slope=1, color="0.4", linestyle="--", linewidth=0.8)
    figure.colorbar(cells)
    title = ", ".join(filter(None, [label, _scenario(words)]))
    name(axes, title, words.post_axis("s0"), words.post_axis("s1"))
    return figure
