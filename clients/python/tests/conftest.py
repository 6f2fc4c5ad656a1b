"""The tests need the programs in the folder STRATABOOT_TEST_BIN, as `make test-clients` arranges."""

import io
import json
import os
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd
import pytest

BIN = Path(os.environ["STRATABOOT_TEST_BIN"])
# The small files of what goes wrong, which the program's own tests share.
INPUTS = Path(os.environ["STRATABOOT_TEST_INPUTS"])


def command(*args: object) -> str:
    return subprocess.check_output([BIN / "coordinator", *map(str, args)], text=True, stderr=subprocess.DEVNULL)


def from_command_line(file: Path, flags: str, table: str = "estimates") -> pd.DataFrame:
    roles = "--treatment z --post s --outcome y --format json"
    return pd.DataFrame(json.loads(command("submit", "--data", file, *f"{roles} {flags}".split()))[table])


def assert_same(got: pd.DataFrame, want: pd.DataFrame) -> None:
    assert len(want) > 0
    pd.testing.assert_frame_equal(got, want.astype(got.dtypes), check_exact=True)


def eventually(holds: Callable[[], bool]) -> None:
    deadline = time.monotonic() + 120
    while not holds():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture
def trial() -> pd.DataFrame:
    """Its numbers have all their digits."""
    rows = pd.read_csv(io.StringIO(command("generate", "--regime", "confounded", "--n", 400)))
    return rows.assign(s=rows.s / 3, y=rows.y / 7)


@pytest.fixture
def file(trial: pd.DataFrame, tmp_path: Path) -> Path:
    trial.to_csv(tmp_path / "trial.csv", index=False, float_format="%.17g")
    return tmp_path / "trial.csv"


@pytest.fixture
def cluster(tmp_path: Path) -> Iterator[str]:
    """The address of a coordinator on loopback, which has a worker."""
    note = tmp_path / "addr"
    serve = f"serve --data-dir {tmp_path}/node --listen 127.0.0.1:0 --raft-listen 127.0.0.1:0 --addr-file {note}"
    started = [subprocess.Popen([BIN / "coordinator", *serve.split()])]
    try:
        eventually(note.exists)
        addr = note.read_text().strip()
        started.append(subprocess.Popen([BIN / "worker", "--addr", addr, "--threads", "1"]))
        yield addr
    finally:
        for process in started:
            process.kill()
            process.wait()
