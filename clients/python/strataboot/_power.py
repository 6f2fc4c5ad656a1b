from __future__ import annotations

from dataclasses import dataclass

import pandas as pd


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
