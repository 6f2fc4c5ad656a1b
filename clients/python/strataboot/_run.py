"""Runs the program in a private folder. It answers with a line of JSON for each event."""

from __future__ import annotations

import json
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import FrameType

import pandas as pd

from ._arguments import spell_option
from ._errors import InvalidError, StratabootError, StratabootWarning
from ._frame import write_frame
from ._program import program

_INVALID = 2  # the exit status
_BAR_WIDTH = 30
_CHECKPOINT = "unfinished.bin"  # where a result folder keeps the work of a run that has not ended


@dataclass
class Run:
    """What a command said, and the files that it left."""

    answered: bool = False
    status: int | None = None
    output: str = ""
    error: str = ""
    job: str = ""
    places: list[int] | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    stray: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)


class _Bar:
    """A progress bar on standard error. By default it shows on a terminal and in a notebook."""

    def __init__(self, shown: bool | None) -> None:
        self.shown = shown if shown is not None else "ipykernel" in sys.modules or sys.stderr.isatty()
        self.line = ""

    def show(self, done: int, total: int) -> None:
        if self.shown and total > 0:
            self._draw(f"[{'=' * (_BAR_WIDTH * done // total):{_BAR_WIDTH}}] {done:,} of {total:,} replicates")

    def clear(self) -> None:
        self._draw("")

    def _draw(self, line: str) -> None:
        if line != self.line:
            print("\r" + line.ljust(len(self.line)), end="" if line else "\r", file=sys.stderr, flush=True)
            self.line = line


def _take(run: Run, line: str, bar: _Bar) -> None:
    event = json.loads(line) if line.startswith("{") else {"kind": "stray"}
    kind, text = event["kind"], event.get("text", "")
    run.answered = run.answered or kind != "stray"
    if kind == "progress":
        bar.show(event["done"], event["total"])
    elif kind == "note" and text not in run.notes:
        bar.clear()
        print(text, file=sys.stderr)
        run.notes.append(text)
    elif kind == "warning":
        run.warnings.append(text)
    elif kind == "stray":
        run.stray.append(line)
    elif kind == "need":
        run.places = event["places"]
    elif kind == "end":
        run.status = event["status"]
    elif kind in ("output", "error", "job"):
        setattr(run, kind, text)


def _say_kept(folder: str, from_frame: bool) -> None:
    if Path(folder, _CHECKPOINT).exists():
        call = f"strataboot.resume({folder!r}{', data=data' if from_frame else ''})"
        print(f"The work so far is kept. To go on: {call}", file=sys.stderr)


def _listen(folder: Path, bar: _Bar, notes: list[str], kept_in: str | None, from_frame: bool) -> Run:
    run, command = Run(notes=notes), [str(program()), "bridge", str(folder)]
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        encoding="utf-8", errors="replace",
    ) as process:
        try:
            for line in process.stdout or ():
                _take(run, line, bar)
        finally:
            process.kill()
            process.wait()
            bar.clear()
            if run.job and run.status is None:
                print(f'The job goes on. To pick it up: strataboot.Job("{run.job}", addr).result()', file=sys.stderr)
            elif kept_in and run.status is None:
                _say_kept(kept_in, from_frame)
    if run.status is None:
        cause = "the program ended with no answer, perhaps for lack of memory"
        if run.stray and not run.answered:  # a program that has the bridge sends an event before all else
            cause = f"{program()} is older than this package, or cannot run here"
        raise StratabootError(f"{cause}\n{''.join(run.stray[:20])}".strip())
    return run


def _warn(text: str) -> None:
    """Lays a warning on the first caller outside this package."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(text, StratabootWarning, stacklevel=level)


def run_program(
    command: str, options: Mapping[str, object], argument: str | bytes | None = None, *,
    data: pd.DataFrame | None = None, progress: bool | None = False, known: Collection[str] = (), call: str = "",
) -> Run:
    """Runs a command. An argument of bytes is a record. The known warnings are not repeated."""
    fits = command in ("submit", "resume")
    kept_in = argument if fits and isinstance(argument, str) else None
    if fits and options.get("out") is not None:
        kept_in = "".join(spell_option("out", options["out"]))
    with tempfile.TemporaryDirectory(prefix="strataboot") as name:
        folder = Path(name)
        if isinstance(argument, bytes):
            (folder / "record.pb").write_bytes(argument)
            argument = name
        given = dict(options)
        if data is not None:
            given["data"] = "-"
        (folder / "request.json").write_text(json.dumps({
            "protocol": 1, "language": "python", "command": command, "call": call,
            "arguments": [] if argument is None else [argument],
            "options": [{"name": k, "values": spell_option(k, v)} for k, v in given.items() if v is not None],
        }))
        run = Run(places=[])
        while run.places is not None:
            if data is not None:
                write_frame(data, run.places, folder / "frame")
            run = _listen(folder, _Bar(progress), run.notes, kept_in, data is not None)
        for file in ("result.json", "record.pb", "replicates"):
            if (folder / file).exists():
                run.files[file] = (folder / file).read_bytes()
    # A fit whose folder could not be written is still returned.
    failed = run.status != 0 and not (fits and "result.json" in run.files)
    for text in run.warnings + ([run.error] if run.error and not failed else []):
        if text not in known:
            _warn(text)
    if failed:
        raise (InvalidError if run.status == _INVALID else StratabootError)(run.error)
    return run
