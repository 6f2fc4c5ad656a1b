from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from ._arguments import FilePath, Names
from ._fit import Fit
from ._run import run_program


@dataclass(frozen=True)
class JobStatus:
    """Where a job stands. `state` is queued, running, done, failed or cancelled; the counts are of replicates.

    `user` is empty for the administrator. `reckoned_bytes` is the memory that the job was expected to need on a worker.
    `peak_bytes` and `core_seconds` are what it used, and are 0 until they are measured.
    """

    state: str
    requested: int
    completed: int
    failed: int
    message: str
    user: str = ""
    reckoned_bytes: int = 0
    peak_bytes: int = 0
    core_seconds: float = 0.0


@dataclass(frozen=True)
class Job:
    """A job on a cluster, by its id or its name. The other arguments are as in `fit`."""

    id: str
    addr: Names | None = None
    tls_dir: FilePath | None = None
    insecure: bool | None = None
    timeout: float | None = None

    def _cluster(self) -> dict[str, object]:
        return {"addr": self.addr, "tls_dir": self.tls_dir, "insecure": self.insecure, "timeout": self.timeout}

    def _ask(self, command: str) -> Any:
        return json.loads(run_program(command, {**self._cluster(), "format": "json"}, self.id).output)

    def _status_after(self, command: str) -> JobStatus:
        job = self._ask(command)
        counts = job["replicates"]
        return JobStatus(
            job["state"], counts["requested"], counts["completed"], counts["failed"], job["message"],
            job.get("user", ""), job.get("reckoned_bytes", 0), job.get("peak_bytes", 0),
            float(job.get("core_seconds", 0)),
        )

    def status(self) -> JobStatus:
        """Asks where it stands."""
        return self._status_after("status")

    def cancel(self) -> JobStatus:
        """Stops it, unless it has ended. It keeps what it has done, and `resume` goes on with it."""
        return self._status_after("cancel")

    def result(self, *, out: FilePath | None = None, progress: bool | None = None) -> Fit:
        """Waits for it, and returns its fit."""
        return Fit(run_program("watch", {**self._cluster(), "out": out}, self.id, progress=progress), {})
