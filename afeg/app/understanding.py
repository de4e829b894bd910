"""What was understood of the newest files, for the pickers under Files, and the corrections that they make."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from afeg.app.day import Day
from afeg.app.fields import Change, Fields
from afeg.app.inputs import CampaignInputs
from afeg.app.opening import has_real_entries, newest
from afeg.app.preview import key_of
from afeg.campaign.events import Addition, Opening
from afeg.campaign.sources import Options, arguments_for, part_keywords, remembered, shortened, unpacked
from afeg.reading.mapping import Mapping
from afeg.reading.review import Review, TablePreview, review
from afeg.reading.roles import HOLDINGS, ROLES
from afeg.reading.unclear import MEANINGS
from runtime.errors import AfegError

FROM_THE_SETUP = ("model", "today", "mapping", "design")  # keywords that a correction never changes


@dataclass(frozen=True, eq=False)
class Understanding:
    """``paths`` are where the files were unpacked, which no screen names."""

    opening: Opening
    review: Review
    paths: list[Path]

    @property
    def key(self) -> str:
        return key_of(self.opening)

    @property
    def tables(self) -> dict[int, TablePreview]:
        """By their places in the review. The empty table of contacts that some new rows are read with is no file's."""
        named = (replace(table, name=shortened(table.name, self.paths)) for table in self.review.tables)
        return {
            place: own for place, own in enumerate(named) if own.n_rows or own.name != self.review.tables[place].name
        }

    def corrected(self, fields: Fields) -> Opening:
        """``fields`` name one picker by what it is ``about``, and give its new ``value``."""
        about, review = fields.choice("about", ("role", "holds", "header", "spelling")), self.review
        if about == "spelling":
            spelling = review.spellings[fields.count("place", "The spelling", 0, len(review.spellings) - 1)]
            review = review.corrected(spellings={spelling.text: fields.choice("value", MEANINGS)})
        else:
            table = fields.count("sheet", "The table", 0, len(review.tables) - 1)
            columns = review.tables[table].columns
            if about == "role":
                column = columns[fields.count("place", "The column", 0, len(columns) - 1)]
                review = review.corrected(roles={(table, column.heading): fields.choice("value", ROLES)})
            elif about == "holds":
                review = review.corrected(holds={table: fields.choice("value", HOLDINGS)})
            else:
                review = review.corrected(header={table: fields.ticked("value")})
        options = {name: value for name, value in review.keywords.items() if name not in FROM_THE_SETUP}
        options |= {name: value for name, value in self.opening.options.items() if name in FROM_THE_SETUP}
        if (mapping := review.keywords.get("mapping")) is None:
            return self.opening
        tables = tuple(replace(own, name=shortened(own.name, self.paths)) for own in mapping.tables)
        return replace(self.opening, options=options, mapping=remembered(replace(mapping, tables=tables)))


def understanding_of(day: Day) -> Understanding | None:
    """None for a demo, for no files, and for a file that cannot be opened at all."""
    if day.inputs is None:
        return None
    part = day.offer.addition if day.offer and day.offer.inputs.survey is None else None
    return _understood(newest(day), tuple(part.digests) if part else ())


@lru_cache(1)
def _understood(inputs: CampaignInputs, part: tuple[str, ...]) -> Understanding | None:
    """``part`` are the keys of the files, if they can be read only as some new rows."""
    opening = inputs.opening
    files = [own for own, digest in zip(inputs.copies, opening.digests, strict=False) if not part or digest in part]
    if not files:
        return None
    keywords: Options = inputs.options | {"mapping": Mapping.from_toml(opening.mapping) if opening.mapping else None}
    keywords = part_keywords(opening.options, opening.mapping) if part else keywords
    with suppress(Exception), unpacked(files) as paths:  # reading them has reported whatever is wrong
        return Understanding(opening, review(*arguments_for(paths, keywords["mapping"], bool(part)), **keywords), paths)
    return None


def correct_reading(day: Day, fields: Fields) -> Change:
    """Once there are entries, another reading of the files in use is offered first, as other files are."""
    understanding = understanding_of(day)
    if understanding is None or fields.text("reading") != understanding.key:
        raise AfegError("Not changed, since the files were changed somewhere else. Check them again.")
    opening = understanding.corrected(fields)
    if opening != understanding.opening and day.ready and not day.offer and has_real_entries(day.events):
        additions = [event.number for event in day.events if isinstance(event.fact, Addition)]
        opening = replace(opening, offered=True, additions=additions)
    return Change((opening,), exclusive=True)
