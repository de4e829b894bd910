"""The files that the page offers. Each function gives a name and the content."""

from collections.abc import Callable
from functools import partial

from afeg.app.fields import Fields
from afeg.app.opening import mapping_of
from afeg.app.today import downloaded
from afeg.app.view import View
from afeg.campaign.export import survey_csv
from afeg.campaign.sources import Content
from afeg.reports.spreadsheets import worklist_bytes
from runtime.errors import AfegError


def dated_name(view: View, stem: str, suffix: str) -> str:
    return f"{'simulated-' * (view.day.ready and view.day.survey.simulated)}{stem}-{view.day.date}{suffix}"


def _list(suffix: str, view: View, query: Fields) -> Content:
    """As the page shows it: in its order, and narrowed by its filters."""
    entries = downloaded(view, query)
    if not entries or (worklist := view.as_worklist(entries)) is None:
        raise AfegError("There is no list to download yet.")
    return dated_name(view, "list", suffix), worklist_bytes(worklist, suffix, disclose=query.text("disclose") == "true")


def _table(place: int, stem: str, view: View, query: Fields) -> Content:
    return dated_name(view, stem, ".csv"), survey_csv(view.day.modelled)[place]


def _mapping(view: View, query: Fields) -> Content:
    if (text := mapping_of(view.day)) is None:
        raise AfegError("No files are open. Open them first.")
    return "mapping.toml", text.encode()


DOWNLOADS: dict[str, Callable[[View, Fields], Content]] = {
    "list.xlsx": partial(_list, ".xlsx"),
    "list.csv": partial(_list, ".csv"),
    "people": partial(_table, 0, "people"),
    "contacts": partial(_table, 1, "contacts"),
    "mapping": _mapping,
}
