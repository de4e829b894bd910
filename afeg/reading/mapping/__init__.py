"""Every decision about a set of files, as plain data that can be saved, edited and applied again."""

from afeg.reading.mapping.decisions import Column, Holds, TableMapping, Use
from afeg.reading.mapping.whole import Mapping

__all__ = ["Column", "Holds", "Mapping", "TableMapping", "Use"]
