from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from ._canvas import name, new_figure
from ._rows import SCENARIO, varying

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False)
class Power:
    """What `Fit.power` returns. It prints as a table.

    Attributes:
        rows: a row for each term, scenario, trait share and size `n`, with the `power` and the `rows_needed`. Unless a
            value was given, `rows_needed_low` and `rows_needed_high` are the rows needed at the two ends of the pilot's
            interval, and `assurance` is the power averaged over that uncertainty. A number of rows is missing where no
            study would be large enough.
        text: the table, with what to beware of.
    """

    rows: pd.DataFrame
    text: str

    def __repr__(self) -> str:
        return self.text

    def plot(self) -> Figure:
        """Draws the power over the rows, with a panel for each term and trait share and a line for each scenario."""
        panels, keys = self.rows.groupby(["term", "trait"], sort=False), varying(self.rows, SCENARIO)
        figure, all_axes = new_figure(len(panels))
        for axes, ((term, share), rows) in zip(all_axes, panels):
            name(axes, f"{term}, at a trait share of {share:g}", "rows", "power (%)")
            scenarios = [", ".join(f"{key}={row[key]:g}" for key in keys) for row in rows.to_dict("records")]
            for scenario, curve in rows.assign(scenario=scenarios).groupby("scenario", sort=False):
                axes.plot(curve.n, 100 * curve.power, ".-", label=scenario)
            axes.set_ylim(0, 102)
        if keys:
            all_axes[0].legend(fontsize="small", frameon=False)
        return figure
