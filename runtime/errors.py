"""Errors that a user can cause, and warnings that a user should read. Each names a cause and a remedy."""

from runtime.keywords import Keyword, keywords_in
from runtime.notes import Note, as_note


class AfegError(ValueError):
    """Something about the input prevents an answer.

    >>> import afeg
    >>> try:
    ...     afeg.read_survey("missing.csv")
    ... except afeg.AfegError as error:
    ...     print(error)
    Cannot read missing.csv: No such file or directory. Check the file's name, ...
    """

    @property
    def keywords(self) -> tuple[Keyword, ...]:
        """The keyword arguments that its message names, each with the value that it suggests, if any."""
        return keywords_in(str(self))


class ImpossibleEvidenceError(AfegError):
    """The evidence has probability zero under the model.

    Args:
        message: what to say in place of the usual advice.

    >>> import afeg
    >>> never_1 = afeg.PairwiseMRF([[0, float("-inf")]], [], [])
    >>> try:
    ...     afeg.JunctionTree(never_1).marginals({0: 1})
    ... except afeg.ImpossibleEvidenceError as error:
    ...     print(error)
    The evidence is impossible: ...
    """

    def __init__(
        self,
        message: str = (
            "The evidence is impossible: the model gives every labelling that agrees with it probability "
            "zero. Check the evidence, and the -inf entries of the potentials."
        ),
    ) -> None:
        super().__init__(message)


class TooLargeError(AfegError):
    """The work would pass a stated limit, so it was not started.

    >>> import afeg
    >>> mrf = afeg.random_instance(100)
    >>> try:
    ...     oracle = afeg.Enumeration(mrf)
    ... except afeg.TooLargeError:
    ...     oracle = afeg.JunctionTree(mrf)
    >>> type(oracle).__name__
    'JunctionTree'
    """


class AfegWarning(UserWarning):
    """An answer was given, with a caveat.

    >>> import afeg
    >>> import warnings
    >>> unsettled = afeg.LoopyBP(afeg.random_instance(8, extra_edges=8), max_iterations=1)
    >>> with warnings.catch_warnings(action="error", category=afeg.AfegWarning):
    ...     try:
    ...         unsettled.marginals()
    ...     except afeg.AfegWarning:
    ...         print("No answer with a caveat is taken.")
    No answer with a caveat is taken.
    """

    @property
    def note(self) -> Note:
        """The caveat as data, with its ``code``, ``severity`` and ``fields``."""
        return as_note(self.args[0] if self.args and isinstance(self.args[0], str) else str(self), "warning")


class ConvergenceWarning(AfegWarning):
    """An iteration stopped before it settled.

    >>> import afeg
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     marginals = afeg.LoopyBP(afeg.random_instance(8, extra_edges=8), max_iterations=1).marginals()
    >>> caught[0].category is afeg.ConvergenceWarning
    True
    """


class FitWarning(AfegWarning):
    """The data cannot support part of a fit.

    >>> import afeg
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     model = afeg.fit(afeg.demo_survey(people=12, tested=1), method="pseudo-likelihood", penalty=0)
    >>> afeg.FitWarning in [warning.category for warning in caught]
    True
    """
