class StratabootError(RuntimeError):
    """The job, the cluster or the program failed."""


class InvalidError(StratabootError, ValueError):
    """The arguments or the data are wrong."""


class StratabootWarning(UserWarning):
    """Something about these data or this fit should be read before the result is used."""
