"""Reports: one self-contained, printable page that makes no network requests."""

import datetime
from typing import Any

from afeg import __version__
from afeg.evaluation.outcome import Evaluation
from afeg.reports import evaluations, models, tables
from afeg.reports.analyses import analysis_context
from afeg.reports.neighbourhoods import neighbourhoods
from afeg.survey.design import MEANINGS
from afeg.survey.survey import Survey
from afeg.worklist.worklist import Worklist
from learning.models.base import NetworkModel
from runtime.keywords import with_flags
from runtime.storage import PathLike, write_atomically
from runtime.wording import chance, percent

MOST_ROWS = 500


def write_report(
    result: Worklist | NetworkModel | Evaluation,
    path: PathLike,
    *,
    disclose: bool = False,
    survey: Survey | None = None,
) -> None:
    """Writes one self-contained, printable HTML page, which makes no network requests.

    Args:
        result: a worklist, a fitted model or an evaluation.
        path: the file. It is replaced whole, or not at all.
        disclose: whether a worklist with shown columns, such as names, may tell of anyone else. By default it gives no
            reasons, since they say who named whom.
        survey: the one that a model was fitted on. Its page then adds the marginal effects and a predictive check.

    Raises:
        AfegError: if the file cannot be written.

    >>> import afeg
    >>> afeg.write_report(afeg.recommend(afeg.demo_survey(), afeg.Model.from_prevalence(0.1, 5)), "today.html")
    """
    write_atomically(path, report_bytes(result, survey, disclose))


def report_bytes(
    result: Worklist | NetworkModel | Evaluation, survey: Survey | None = None, disclose: bool = False
) -> bytes:
    """``survey`` is the one that a model was fitted to, for its notes, its marginal effects and its check."""
    import jinja2

    if isinstance(result, Worklist):
        template, context = "worklist.html", _worklist(result, result.is_discreet(disclose))
    elif isinstance(result, Evaluation):
        template, context = "evaluation.html", evaluations.page_context(result)
    else:
        template, context = "fit.html", models.page_context(result) | analysis_context(survey, result)
    survey = getattr(result, "survey", survey)
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("afeg.reports"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: with_flags(value) if type(value) is str else value,
    )
    environment.filters |= {"percent": percent, "chance": chance, "score": tables.score, "thousands": "{:,}".format}
    environment.filters |= {"entry_chance": tables.entry_chance, "entry_range": tables.entry_range}
    environment.filters |= {"entry_days": tables.entry_days}
    page = environment.get_template(template).render(
        {"discreet": False} | context,
        survey=survey,
        meanings=MEANINGS,
        version=__version__,
        today=datetime.date.today(),
    )
    return page.encode(errors="replace")


def _worklist(worklist: Worklist, discreet: bool) -> dict[str, Any]:
    """Notes give ids beside results, so a discreet page has none."""
    return {
        "finding": worklist.finding,
        "discreet": discreet,
        "cautions": () if discreet else worklist.notes[len(worklist.doubts) :],
        "doubts": worklist.doubts,
        "design": worklist.model.design,
        "worklist": worklist,
        "entries": worklist.entries[:MOST_ROWS],
        "networks": [] if discreet else neighbourhoods(worklist, MOST_ROWS),
        "groups": tables.groups_table(worklist.constraints.by, worklist.groups, "expected"),
        "method": models.fit_method(worklist.model),
    }
