"""How a treatment's effect varies with a variable that the treatment changed. Start with `fit`."""

from ._citation import citation
from ._errors import InvalidError, StratabootError, StratabootWarning
from ._fit import Fit, load
from ._job import Job, JobStatus
from ._power import Power
from ._program import program
from ._resume import resume
from ._submit import fit
from ._trait import Trait

__all__ = [
    "Fit", "InvalidError", "Job", "JobStatus", "Power", "StratabootError", "StratabootWarning", "Trait", "citation",
    "fit", "load", "program", "resume",
]
