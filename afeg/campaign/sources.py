"""Reads the files that a campaign holds copies of."""

import os
import re
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from afeg.campaign.editing import joined
from afeg.campaign.events import Addition, Opening
from afeg.campaign.store import CampaignFile
from afeg.reading.read import read_survey
from afeg.survey.days import as_recorded, on_day
from afeg.survey.design import SWAPPED
from afeg.survey.survey import Survey
from runtime.errors import AfegError

Content = tuple[str, bytes]  # a file's name, and what it holds


def base_name(path: str) -> str:
    """Of a path from any system, since a campaign may move to another."""
    return re.split(r"[\\/]", path)[-1]


def plain_name(name: str) -> str:
    """A file's name, as any system can store it."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\ud800-\udfff]', "_", name)[-60:].strip(". ") or "file"


def copies_of(source: Opening | Addition, file: CampaignFile) -> list[Content]:
    return [(base_name(name), file.copy(digest)) for name, digest in zip(source.files, source.digests, strict=False)]


def with_additions(survey: Survey, additions: Sequence[Addition], file: CampaignFile) -> Survey:
    for addition in additions:
        survey = with_files(survey, copies_of(addition, file), addition.options, addition.mapping)
    return survey


def with_files(survey: Survey, files: Sequence[Content], options: Mapping[str, Any], mapping: str | None) -> Survey:
    """A few rows cannot show who named whom, so their contacts are turned round only if the survey's were."""
    other = as_recorded(read_contents(files, {**options, "design": "survey"}, mapping))
    if SWAPPED in survey.notes and other.listings:
        other = replace(other, listings=replace(other.listings, pairs=other.listings.pairs[:, ::-1]))
    return on_day(joined(as_recorded(survey), other))


def read_contents(files: Sequence[Content], options: Mapping[str, Any], mapping: str | None = None) -> Survey:
    with unpacked(files) as paths:

        def read(**changes: Any) -> Survey:
            keywords = {**options, **changes}
            return read_survey(paths[:-1], paths[-1], **keywords) if paths[1:] else read_survey(paths[0], **keywords)

        survey = read()
        if codes := _codes_in(survey):
            as_written = read(categorical=codes, covariates=[]).attributes[codes]
            survey = replace(survey, attributes=survey.attributes.assign(**as_written))
    readings = tuple(replace(reading, file=shortened(reading.file, paths)) for reading in survey.readings)
    return replace(survey, readings=readings, notes=tuple(shortened(note, paths) for note in survey.notes))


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
        raise


def shortened(text: str, paths: Sequence[Path]) -> str:
    for path in paths:
        text = text.replace(os.fspath(path), path.name)
    return text


def _codes_in(survey: Survey) -> list[str]:
    """Unused columns of whole numbers, such as phone numbers. Read as numbers, they would lose their leading zeros."""
    read = {reading.column for reading in survey.readings} - set(survey.covariate_names)
    numbers = survey.attributes.select_dtypes("number")
    return [name for name, column in numbers.items() if name in read and (column.dropna() % 1 == 0).all()]
