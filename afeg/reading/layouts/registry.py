"""The layouts, in the order in which they are tried."""

from functools import cache

from afeg.reading.layouts.added import Added
from afeg.reading.layouts.forms import Forms
from afeg.reading.layouts.go_data import GoData
from afeg.reading.layouts.graph import GraphFile
from afeg.reading.layouts.matrix import Matrix
from afeg.reading.layouts.microbetrace import MicrobeTrace
from afeg.reading.layouts.network_canvas import NetworkCanvas
from afeg.reading.layouts.plain import Plain
from afeg.reading.layouts.proposer import Proposer
from afeg.reading.layouts.redcap import Redcap
from afeg.reading.layouts.sormas import Sormas
from afeg.reading.records import Given
from runtime.plugins import Registry

BUILT_IN: dict[str, type[Proposer]] = {
    "network-canvas": NetworkCanvas,
    "go-data": GoData,
    "sormas": Sormas,
    "redcap": Redcap,
    "kobo-odk": Forms,
    "microbetrace": MicrobeTrace,
    "graph": GraphFile,
    "matrix": Matrix,
    "plain": Plain,
}
LAYOUTS = Registry("layout", "afeg.layouts", BUILT_IN)


@cache
def layout_names() -> tuple[str, ...]:
    """Those that other packages add come first, so that they can take over any table that they recognise.

    >>> layout_names()[-1]
    'plain'
    """
    return tuple(sorted(LAYOUTS.names(), key=lambda name: name in LAYOUTS.built_in))


def layout_named(name: str) -> Proposer:
    layout = LAYOUTS.load(name)()
    return layout if isinstance(layout, Proposer) else Added(layout)


def layout_for(given: Given) -> tuple[str, Proposer]:
    return next((name, layout) for name in layout_names() if (layout := layout_named(name)).recognises(given))
