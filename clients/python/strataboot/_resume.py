from __future__ import annotations

import dataclasses
import os
from typing import Any

from ._arguments import Data, FilePath, Names
from ._errors import InvalidError
from ._fit import Fit
from ._frame import frame_unless_path
from ._job import Job
from ._run import run_program
from ._submit import detachable


@detachable
def resume(
    source: Fit | Job | FilePath,
    reps: int | None = None,
    *,
    data: Data = None,
    out: FilePath | None = None,
    threads: int | None = None,
    addr: Names | None = None,
    tls_dir: FilePath | None = None,
    insecure: bool | None = None,
    timeout: float | None = None,
    detach: bool | None = None,
    progress: bool | None = None,
) -> Fit | Job:
    """Finishes a run that was interrupted, cancelled or failed, or gives a finished one more replicates.

    Only what is missing is computed, and the result is that of a run that was never interrupted.

        fit = strataboot.resume(fit, 5000, data=trial)

    The arguments from `threads` on are as in `fit`. A job's own cluster is the default for those that name one.

    Args:
        source: a `Fit`, the path of a folder that `out` named, or a `Job` that has ended.
        reps: the number of replicates to have in all; by default as many as were asked for.
        data: the same data, as `fit` takes them. They are needed if they were a data frame, which no fit, folder or
            ended job keeps, or if their file has moved.
        out: a folder for the result. By default a folder's result is written to that folder, and any other to none.

    Returns:
        A `Fit`; with `detach`, a `Job`, unless a fit or a folder has nothing left to compute.

    Raises:
        InvalidError: the arguments are wrong, or the data are needed or are not the same.
        StratabootError: the job, the cluster or the program failed.
    """
    cluster: dict[str, Any] = {"addr": addr, "tls_dir": tls_dir, "insecure": insecure, "timeout": timeout}
    shown: dict[str, object] = {}
    argument: str | bytes
    if isinstance(source, Fit):
        argument, shown = source._record, source._shown
    elif isinstance(source, Job):
        job = dataclasses.replace(source, **{name: value for name, value in cluster.items() if value is not None})
        # By its name, the program would take a folder that is called the same.
        argument, cluster = job._ask("status")["id"], job._cluster()
    elif isinstance(source, (str, os.PathLike)):
        argument = os.path.expanduser(source)
    else:
        raise InvalidError("`source` must be a Fit, a Job or the path of a folder")
    options = {"reps": reps, "data": data, "out": out, "threads": threads, "detach": detach, **cluster, **shown}
    run = run_program("resume", options, argument, data=frame_unless_path(data), progress=progress)
    if detach and run.job:
        return Job(run.job, **cluster)
    return Fit(run, shown)
