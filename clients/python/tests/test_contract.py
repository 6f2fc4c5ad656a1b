"""The package keeps all that the release had, in the same order. The lists came from the released package."""

from pathlib import Path

import pandas as pd

import interface


def released(name: str) -> interface.Sections:
    sections: interface.Sections = {}
    lines: list[str] = []
    for line in (Path(__file__).parent / "contract-8f3f4c5" / name).read_text().splitlines():
        if line.startswith("["):
            lines = sections.setdefault(line[1:-1], [])
        elif line and not line.startswith("#"):
            lines.append(line)
    assert sections
    return sections


def broken(now: interface.Sections, before: interface.Sections) -> list[str]:
    faults = []
    for heading, lines in before.items():
        found = now.get(heading, [])
        faults += [f"{heading}: `{line}` is gone or has changed" for line in lines if line not in found]
        if [line for line in found if line in lines] != [line for line in lines if line in found]:
            faults.append(f"{heading}: the order has changed")
    return faults


def test_the_released_names_and_arguments_remain() -> None:
    assert broken(interface.names(), released("names.txt")) == []


def test_the_released_attributes_and_columns_remain(trial: pd.DataFrame) -> None:
    assert broken(interface.values(trial), released("values.txt")) == []
