"""Parquet, and Stata and SPSS files with their value labels."""

import io
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd

from afeg.reading.formats.failures import parsing
from afeg.reading.limits import MAX_CELLS, check_limit
from afeg.reading.options import ReadOptions
from afeg.reading.table import Table, clean
from afeg.reading.vocabulary import DECLINED_WORDS, PENDING_WORDS, folded


def parquet_table(content: bytes, name: str) -> Table:
    from pyarrow import BufferReader, parquet

    with parsing(name, "Parquet"):
        file = parquet.ParquetFile(BufferReader(content), page_checksum_verification=True)
        check_limit(file.metadata.num_rows * file.metadata.num_columns, MAX_CELLS, "cells", name)
        return Table.of_frame(name, file.read().to_pandas(integer_object_nulls=True))


def statistical_table(content: bytes, name: str, options: ReadOptions) -> Table:
    """As with text, valid UTF-8 wins over ``options.encoding``, which may be meant for another of the files."""
    import pyreadstat

    spss = content.startswith(b"$FL")
    reader: Callable[..., Any] = pyreadstat.read_sav if spss else pyreadstat.read_dta

    def table(encoding: str | None) -> Table:
        def read(**how: bool) -> Any:
            return reader(io.BytesIO(content), encoding=encoding, formats_as_category=False, **how)

        return Table.of_frame(name, _labelled(read, name, options))

    with parsing(name, "SPSS" if spss else "Stata", "If its text is in another encoding, check `encoding=`. "):
        if options.encoding:
            with suppress(UnicodeError, pyreadstat.ReadstatError):
                return table("UTF-8")
        return table(options.encoding)


def _labelled(read: Callable[..., Any], name: str, options: ReadOptions) -> pd.DataFrame:
    header = read(metadataonly=True)[1]
    check_limit((header.number_rows or 0) * header.number_columns, MAX_CELLS, "cells", name)
    frame = read(apply_value_formats=True)[0]
    # A refusal, or a result that is awaited, is often declared a missing value, which would read as untested.
    words = DECLINED_WORDS | PENDING_WORDS | set(map(folded, options.declined))
    labels = (label for labels in header.variable_value_labels.values() for label in labels.values())
    if telling := [label for label in labels if folded(clean(label)) in words]:
        everything = read(apply_value_formats=True, user_missing=True)[0]
        frame = frame.astype(object).mask(everything.isin(telling), everything)
    return frame
