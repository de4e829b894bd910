"""Reads the files that a campaign holds copies of."""

import os
import re
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from afeg.campaign.editing import joined, with_some_of
from afeg.campaign.events import Addition, Opening
from afeg.campaign.store import CampaignFile
from afeg.reading.mapping import Holds, Mapping
from afeg.reading.read import read_survey
from afeg.reading.unclear import UnclearError
from afeg.survey.days import as_recorded, on_day
from afeg.survey.design import namers_swapped
from afeg.survey.survey import Survey
from runtime.errors import AfegError
from runtime.notes import Note

ENDS = ["source", "target"]

Content = tuple[str, bytes]  # a file's name, and what it holds
Options = dict[str, Any]  # keywords of read_survey


def base_name(path: str) -> str:
    """Of a path from any system, since a campaign may move to another."""
    return re.split(r"[\\/]", path)[-1]


def plain_name(name: str) -> str:
    """A file's name, as any system can store it."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\ud800-\udfff]', "_", name)[-60:].strip(". ") or "file"


def copies_of(source: Opening | Addition, file: CampaignFile) -> list[Content]:
    return [(base_name(name), file.copy(digest)) for name, digest in zip(source.files, source.digests, strict=False)]


def admitted(survey: Survey, source: Opening | Addition) -> Survey:
    """As the preview let it in: with some people under other ids, and without those who were left out."""
    survey = renamed(survey, source.renamed)
    return survey.subset(~pd.Index(survey.ids).isin(source.left_out)) if source.left_out else survey


def renamed(survey: Survey, ids: dict[str, str]) -> Survey:
    """A survey that has the new id already, as the app's own download does, needs no renaming."""
    known = set(survey.ids.tolist()) if ids else set()
    ids = {old: new for old, new in ids.items() if old in known and new not in known}
    return replace(survey, ids=np.array([ids.get(own, own) for own in survey.ids], object)) if ids else survey


def with_additions(survey: Survey, additions: Sequence[Addition], file: CampaignFile) -> Survey:
    for addition in additions:
        survey = with_rows(survey, read_addition(addition, file), addition.only)
    return survey


def read_addition(addition: Addition, file: CampaignFile) -> Survey:
    """Its files by themselves."""
    return admitted(read_part(copies_of(addition, file), addition.options, addition.mapping), addition)


def read_part(files: Sequence[Content], options: Options, mapping: str | None) -> Survey:
    """Files that hold only some of a campaign's rows, as they were recorded."""
    return as_recorded(_read(files, part_keywords(options, mapping), part=True))


def part_keywords(options: Options, mapping: str | None) -> Options:
    return {**options, "design": "survey", "mapping": mapping and _for_a_part(mapping)}


def with_rows(survey: Survey, other: Survey, only: Sequence[str] | None = None) -> Survey:
    """A few rows cannot show who named whom, so their contacts are turned round only if the survey's were."""
    if namers_swapped.among(survey.notes) and other.listings:
        other = replace(other, listings=replace(other.listings, pairs=other.listings.pairs[:, ::-1]))
    if only is None:
        return on_day(joined(as_recorded(survey), other))
    return on_day(with_some_of(as_recorded(survey), other, pd.Index(other.ids).isin(only)))


def read_contents(files: Sequence[Content], options: Options, mapping: str | None = None) -> Survey:
    return _read(files, {**options, "mapping": mapping and Mapping.from_toml(mapping)}, False)


def remembered(mapping: Mapping) -> str:
    """As TOML, without the design and the shown columns. Those stay among the options, where they can be taken back."""
    return replace(mapping, design=None, show=(), reasons={}).to_toml()


def _for_a_part(text: str) -> Mapping:
    """The contacts among a day's new rows may name people from earlier days."""
    mapping = Mapping.from_toml(text)
    lists = (replace(t, strangers=t.strangers or "add") if t.holds is Holds.CONTACTS else t for t in mapping.tables)
    return replace(mapping, tables=tuple(lists))


def arguments_for(paths: Sequence[Path], mapping: Mapping | None, part: bool) -> tuple[Any, ...]:
    """The reader's people and contacts. A ``part`` may be people alone, so it is given a table of no contacts."""
    headings = [list(table.columns) for table in mapping.tables if table.holds is Holds.CONTACTS] if mapping else [ENDS]
    empty = [pd.DataFrame(columns=own) for own in headings if part and len(paths) == 1]
    sources: list[Path | pd.DataFrame] = [*paths, *empty]
    *first, last = sources
    return (first, last) if first else (last,)


def _read(files: Sequence[Content], keywords: Options, part: bool) -> Survey:
    with unpacked(files) as paths:
        read = partial(read_survey, *arguments_for(paths, keywords["mapping"], part))
        survey = read(**keywords)
        if codes := _codes_in(survey):
            as_written = read(**{**keywords, "categorical": codes, "covariates": []}).attributes[codes]
            survey = replace(survey, attributes=survey.attributes.assign(**as_written))
    short, mapping = partial(shortened, paths=paths), survey.mapping
    return replace(
        survey,
        readings=tuple(replace(reading, file=short(reading.file)) for reading in survey.readings),
        accounts=tuple(replace(account, file=short(account.file)) for account in survey.accounts),
        mapping=mapping and replace(mapping, tables=tuple(replace(t, name=short(t.name)) for t in mapping.tables)),
        notes=tuple(map(short, survey.notes)),
    )


@contextmanager
def unpacked(files: Sequence[Content]) -> Iterator[list[Path]]:
    """Some formats can be read only from a path. The folder is closed to others, and no message names it."""
    paths: list[Path] = []
    try:
        with tempfile.TemporaryDirectory(prefix="afeg-") as folder:
            paths = [Path(folder, str(place), plain_name(name)) for place, (name, _) in enumerate(files)]
            for path, (_, content) in zip(paths, files, strict=True):
                path.parent.mkdir()
                path.write_bytes(content)
            yield paths
    except OSError as error:
        raise AfegError(f"Cannot unpack the files to read them: {error.strerror}. Free some disk space.") from None
    except AfegError as error:
        error.args = (shortened(str(error), paths),)
        if isinstance(error, UnclearError):
            error.questions = tuple(replace(own, text=shortened(own.text, paths)) for own in error.questions)
        raise


def shortened(text: str, paths: Sequence[Path]) -> str:
    """With each path cut down to its file's name. A note stays one."""
    if isinstance(text, Note):
        return Note(shortened(str(text), paths), text.code, text.severity, text.fields, shortened(text.plain, paths))
    for path in paths:
        text = text.replace(os.fspath(path), path.name)
    return text


def _codes_in(survey: Survey) -> list[str]:
    """Unused columns of whole numbers, such as phone numbers. Read as numbers, they would lose their leading zeros."""
    read = {reading.column for reading in survey.readings} - set(survey.covariate_names)
    numbers = survey.attributes.select_dtypes("number")
    return [name for name, column in numbers.items() if name in read and (column.dropna() % 1 == 0).all()]
