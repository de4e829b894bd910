"""The two routes that take files. Each gives a change to save, or a preview to show first."""

from collections.abc import Callable, Sequence
from typing import Any

from afeg.app import laboratory, restoring
from afeg.app.fields import MALFORMED, Change, Fields
from afeg.app.opening import open_dropped
from afeg.app.preview import grouped
from afeg.app.questions import questions_of
from afeg.app.screens import rendered
from afeg.app.view import View
from afeg.campaign.sources import Content, plain_name
from afeg.campaign.store import SQLITE_MARK, CampaignFile
from runtime.errors import AfegError

MOST_UPLOAD_BYTES = 200 * 2**20

Answer = Change | dict[str, Any]  # or the dialog to show, with the options that the page is to send back


def uploaded(body: bytes) -> tuple[Fields, list[Content]]:
    """The body is a line of JSON with the files' names and sizes, and then their bytes."""
    line, _, rest = body.partition(b"\n")
    fields, dropped, start = Fields.parse(line), [], 0
    for file in fields.rows("files"):
        end = start + file.count("size", "A file's size", 0, MOST_UPLOAD_BYTES)
        dropped.append((plain_name(file.text("name")), rest[start:end]))
        start = end
    if start != len(rest):
        raise AfegError(MALFORMED)
    return fields, dropped


def take_files(view: View, file: CampaignFile, fields: Fields, dropped: Sequence[Content]) -> Answer:
    """A backup is restored only as it was shown: ``confirm`` must be the key that came with the preview."""
    if not any(content.startswith(SQLITE_MARK) for _, content in dropped):
        return open_dropped(view.day, file, dropped)
    backup = restoring.Restoration.of(view.day, dropped)
    if backup.replaces_nothing or fields.text("confirm") == backup.key:
        return Change((), backup.carry_out(file, fields.part("rows")))
    groups = grouped(backup.lines, restoring.TITLES)
    return {"html": rendered("forms/backup.html", name=dropped[0][0], key=backup.key, groups=groups), "options": {}}


def take_results(view: View, file: CampaignFile, fields: Fields, dropped: Sequence[Content]) -> Answer:
    """The same holds for a laboratory's file."""
    if len(dropped) != 1:
        raise AfegError("Choose one file of results at a time.")
    if dropped[0][1].startswith(SQLITE_MARK):
        raise AfegError(f"{dropped[0][0]} is a backup, and holds no table of results. Drop it under Files.")
    delivery = laboratory.Delivery.of(view, dropped[0], fields)
    if delivery.results and fields.text("confirm") == delivery.key:
        return delivery.confirmed(fields.part("rows"))
    html = rendered(
        "forms/laboratory.html",
        delivery=delivery,
        groups=grouped(delivery.lines, laboratory.TITLES),
        questions=questions_of(delivery.problem),
        changed=bool(fields.text("confirm")),
    )
    return {"html": html, "options": delivery.options}


UPLOADS: dict[str, Callable[[View, CampaignFile, Fields, Sequence[Content]], Answer]] = {
    "files": take_files,
    "laboratory": take_results,
}
