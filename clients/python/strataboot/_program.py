"""Finds the program."""

from __future__ import annotations

import importlib.metadata
import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from ._errors import StratabootError

_NAME = "strataboot.exe" if os.name == "nt" else "strataboot"


def _places() -> Iterator[Path]:
    # Under pip's --target the scripts lie beside the package, and its record of them is wrong.
    home = Path(__file__).parent.parent
    yield home / "bin" / _NAME
    for distribution in importlib.metadata.distributions(name="strataboot", path=[str(home)]):
        yield from (Path(file.locate()) for file in distribution.files or [] if file.name == _NAME)
    yield from (Path(found) for found in map(shutil.which, ["strataboot", "coordinator"]) if found)


def program() -> Path:
    """Returns the program that STRATABOOT_PROGRAM names, or else the one that came with this package."""
    named = os.environ.get("STRATABOOT_PROGRAM")
    for place in [Path(named)] if named else _places():
        if place.is_file():
            return place.resolve()
    if named:
        raise StratabootError(f"there is no program at {named}, which STRATABOOT_PROGRAM names")
    raise StratabootError("the strataboot program was not found; install the package from its wheel")
