"""Follows the files that were named on the command line, and copies each version of them into the campaign."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from afeg.campaign.events import Event, Opening, facts_of
from afeg.campaign.store import digest_of
from afeg.reading.limits import MAX_FILE_BYTES
from runtime.errors import AfegError
from runtime.storage import read_bytes

Stamp = tuple[tuple[object, ...], ...]


class Watcher:
    """``digests`` are those of the files as last seen, or None if one is not on this computer."""

    def __init__(self) -> None:
        self.digests: list[str] | None = None
        self._stamp: Stamp = ()

    def news(self, opening: Opening | None, events: Sequence[Event]) -> tuple[Opening, list[bytes]] | None:
        """The opening with the files as they are now, unless that version is the last that the campaign was given."""
        if opening is None or not opening.on_disk:
            return None
        stamp = tuple(map(_stamp_of, opening.files))
        if stamp == self._stamp and (opening.digests or self.digests is None):
            return None
        self._stamp, self.digests = stamp, None
        try:
            contents = [read_bytes(path, MAX_FILE_BYTES) for path in opening.files]
        except AfegError:
            return None
        self.digests = list(map(digest_of, contents))
        given = [other for other in facts_of(events, Opening) if other.watched and other.files == opening.files]
        turned_down = [other.digests for other in given[-2:] if other.offered]  # an offer, and then the way back
        if opening.digests and self.digests in (opening.digests, *turned_down):
            return None
        return replace(opening, digests=self.digests, watched=True), contents

    def forget(self) -> None:
        """After news that could not be saved."""
        self._stamp = ()


def _stamp_of(path: str) -> tuple[object, ...]:
    try:
        status = Path(path).stat()
    except OSError:
        return (path,)
    return path, status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
