import os
import signal
import subprocess
import sys
from functools import partial
from pathlib import Path

import pytest

from conftest import eventually

ENDLESS = """
import sys, pandas, strataboot
strataboot.fit(pandas.read_csv(sys.argv[1]), "z", "s", "y", density="kernel", reps=900_000, threads=1, progress=True)
"""


def running(folder: Path) -> bool:
    return subprocess.run(["pgrep", "-f", f"bridge {folder}"], stdout=subprocess.DEVNULL).returncode == 0


@pytest.mark.parametrize("sent", [signal.SIGINT, signal.SIGKILL])
def test_the_program_stops_with_its_caller(file: Path, tmp_path: Path, sent: signal.Signals) -> None:
    temporary = tmp_path / "temporary"
    temporary.mkdir()
    # A test that is run in the background inherits an interrupt that is ignored.
    with subprocess.Popen(
        [sys.executable, "-c", ENDLESS, file], stderr=subprocess.PIPE, env={**os.environ, "TMPDIR": str(temporary)},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as caller:
        try:
            assert caller.stderr is not None
            assert b"[" in iter(partial(caller.stderr.read, 1), b"")
            (folder,) = temporary.iterdir()
            assert folder.stat().st_mode & 0o777 == 0o700 and running(folder)
            caller.send_signal(sent)
            caller.communicate(timeout=120)
        finally:
            caller.kill()
    eventually(lambda: not running(folder))
    left = [path.name for path in temporary.rglob("*") if path != folder or sent == signal.SIGINT]
    assert left == ([] if sent == signal.SIGINT else ["request.json"])
