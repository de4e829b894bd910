"""The UAI competition's text format for Markov networks."""

import math
from pathlib import Path

import numpy as np

from inference.factors import as_weights, from_factors
from inference.mrf import PairwiseMRF
from runtime.arrays import Floats, Ints, require_kind
from runtime.errors import AfegError
from runtime.storage import PathLike, decode_marked, read_bytes, write_atomically

MAX_FILE_BYTES = 2**29


def read_uai(path: PathLike) -> PairwiseMRF:
    """Reads a MARKOV or BAYES file whose factors have at most two variables.

    K is the largest cardinality, and a variable with fewer values has -inf for the rest.

    Args:
        path: the file.

    Returns:
        The model.

    Raises:
        AfegError: if the file is malformed, or has a factor on more than two variables.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "pair.uai").write_text("MARKOV  2  2 2  1  2 0 1  4 3 1 1 3")
    ...     read_uai(Path(folder, "pair.uai"))
    PairwiseMRF(2 nodes, 1 edges, 2 labels)
    """
    return read_uai_with_cardinalities(path)[0]


def read_uai_with_cardinalities(path: PathLike) -> tuple[PairwiseMRF, Ints]:
    words = _Words(path)
    if words.take(1, "the word MARKOV")[0].upper() not in ("MARKOV", "BAYES"):
        raise words.error("a UAI model begins with the word MARKOV or BAYES")
    count = words.whole("the number of variables", least=1)
    cardinalities = [words.whole(f"the cardinality of variable {node}", least=1) for node in range(count)]
    scopes = [_read_scope(words, factor, count) for factor in range(words.whole("the number of factors"))]
    tables = [_read_table(words, f, [cardinalities[node] for node in scope]) for f, scope in enumerate(scopes)]
    words.finish()
    return from_factors(cardinalities, scopes, tables), np.array(cardinalities)


def read_uai_evidence(path: PathLike) -> dict[int, int]:
    """Reads a ``.evid`` file: a count, then that many pairs of variable and value.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "two.evid").write_text("2  0 1  5 0")
    ...     read_uai_evidence(Path(folder, "two.evid"))
    {0: 1, 5: 0}
    """
    words = _Words(path)
    if len(words.words) % 2 == 0 and words.whole("the number of evidence sets") != 1:
        raise words.error("it must hold one set of evidence: a count, then pairs of variable and value")
    count = words.whole("the number of observed variables")
    evidence = {words.whole("a variable"): words.whole("a value") for _ in range(count)}
    if len(evidence) < count:
        raise words.error("a variable is observed twice")
    words.finish()
    return evidence


def write_uai(mrf: PairwiseMRF, path: PathLike) -> None:
    """Writes a MARKOV file, atomically, that reads back as the same model up to rounding.

    Args:
        mrf: the model.
        path: the file to write.

    Raises:
        AfegError: if the model has no nodes, or a potential is too extreme to be a plain weight.

    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_uai(PairwiseMRF([[0, -1]], [], []), Path(folder, "one.uai"))
    ...     read_uai(Path(folder, "one.uai")).unary
    array([[ 0., -1.]])
    """
    require_kind(mrf, PairwiseMRF, "mrf", "a PairwiseMRF")
    mrf = mrf.checked()
    if mrf.n_nodes == 0:
        raise AfegError("A UAI file needs at least one variable, and this model has no nodes.")
    lines = ["MARKOV", str(mrf.n_nodes), " ".join([str(mrf.n_labels)] * mrf.n_nodes)]
    lines.append(str(mrf.n_nodes + mrf.n_edges))
    lines += [f"1 {node}" for node in range(mrf.n_nodes)]
    lines += [f"2 {first} {second}" for first, second in mrf.edges.tolist()]
    for table in (*as_weights(mrf.unary, "UAI files"), *as_weights(mrf.pairwise, "UAI files")):
        lines += ["", str(table.size), " ".join(map(repr, table.ravel().tolist()))]
    write_atomically(path, "\n".join(lines) + "\n")


class _Words:
    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        text = decode_marked(read_bytes(path, MAX_FILE_BYTES)).rstrip("\x1a")
        self.words = [word for line in text.splitlines() for word in line.partition("#")[0].split()]
        self.used = 0

    def error(self, cause: str) -> AfegError:
        return AfegError(f"{self.path}: {cause}. Correct the file, or export it again in UAI format.")

    def take(self, count: int, what: str) -> list[str]:
        if self.used + count > len(self.words):
            raise self.error(f"the file ends before {what}")
        self.used += count
        return self.words[self.used - count : self.used]

    def whole(self, what: str, least: int = 0) -> int:
        word = self.take(1, what)[0]
        if not (word.isascii() and word.isdigit() and len(word) < 12 and int(word) >= least):
            raise self.error(f"{what} must be a whole number of at least {least}, not {word[:40]!r}")
        return int(word)

    def finish(self) -> None:
        if self.used < len(self.words):
            raise self.error(f"{self.words[self.used][:40]!r} follows the last expected entry")


def _read_scope(words: _Words, factor: int, count: int) -> list[int]:
    size = words.whole(f"the number of variables in factor {factor}")
    if size > 2:
        raise AfegError(
            f"{words.path}: factor {factor} is on {size} variables, and only pairwise models, with at most "
            "two variables a factor, can be read. Rewrite it with an auxiliary variable, or use a general solver."
        )
    scope = [words.whole(f"a variable of factor {factor}") for _ in range(size)]
    if any(node >= count for node in scope):
        raise words.error(f"factor {factor} names variable {max(scope)}, but the last one is {count - 1}")
    if len(set(scope)) < size:
        raise words.error(f"factor {factor} is a self-loop on variable {scope[0]}")
    return scope


def _read_table(words: _Words, factor: int, shape: list[int]) -> Floats:
    size = words.whole(f"the size of factor {factor}'s table")
    if size != math.prod(shape):
        raise words.error(f"factor {factor} needs {math.prod(shape)} entries, but declares {size}")
    entries = words.take(size, f"the end of factor {factor}'s table")
    try:
        table = np.array([float(entry) for entry in entries])
    except ValueError as error:
        raise words.error(f"factor {factor}: {str(error)[:80]} (decimals take a point)") from None
    if not (np.isfinite(table) & (table >= 0)).all():
        raise words.error(f"factor {factor} has a negative, infinite or NaN entry, where weights belong")
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(table).reshape(shape))
