from __future__ import annotations

import json
from dataclasses import dataclass

from ._arguments import FilePath, Names
from ._fit import Fit
from ._run import run_program


@dataclass(frozen=True)
class JobStatus:
    """Where a job stands. `state` is queued, running, done, failed or cancelled; the counts are of replicates."""

    state: str
    requested: int
    completed: int
    failed: int
    message: str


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

    def _status_after(self, command: str) -> JobStatus:
        job = json.loads(run_program(command, {**self._cluster(), "format": "json"}, self.id).output)
        counts = job["replicates"]
        return JobStatus(job["state"], counts["requested"], counts["completed"], counts["failed"], job["message"])

    def status(self) -> JobStatus:
        """Asks where it stands."""
        return self._status_after("status")

    def cancel(self) -> JobStatus:
        """Stops it, unless it has ended."""
        return self._status_after("cancel")

    def result(self, *, out: FilePath | None = None, progress: bool | None = None) -> Fit:
        """Waits for it, and returns its fit."""
        return Fit(run_program("watch", {**self._cluster(), "out": out}, self.id, progress=progress), {})
