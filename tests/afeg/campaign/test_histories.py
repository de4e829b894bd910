"""What a campaign's entries come to, beside files that change under them."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

import afeg
from afeg.campaign.events import Arrival, Attempt, Correction, Event, Interview, Merger, Naming, Result, Settlement
from afeg.campaign.ledger import Ledger
from afeg.campaign.outcomes import credits_of, kits_used
from afeg.campaign.roster import Roster, shaping
from afeg.campaign.statuses import statuses_of
from afeg.survey.results import with_records
from afeg.survey.status import STATUS_CODES, StatusRecords
from tests.notes import noted

DAY = date(2025, 3, 3)


def ledger(*facts, **in_files):
    """A named B, C and D, and is positive."""
    survey = afeg.Survey.from_arrays(
        [[0, 1], [0, 2], [0, 3]], [1, -1, -1, -1], {"age": [30, None, 50, 60]}, design="traced"
    )
    records = StatusRecords.of(4, list(map("ABCD".index, in_files)), [STATUS_CODES[word] for word in in_files.values()])
    survey = with_records(replace(survey, ids=np.array(list("ABCD"), object)), records)
    events = [Event(number, None, fact, DAY) for number, fact in enumerate(facts, 1)]
    return Ledger(Roster.of(survey, shaping(events)), events)


def status(ledger, person="B"):
    return statuses_of(ledger.survey(None, "it", DAY))[ledger.roster.numbers[person]]


@pytest.mark.parametrize(
    ("entered", "then", "now", "counts", "disputed"),
    [
        ("negative", "untested", "positive", "positive", True),
        ("declined", "untested", "positive", "positive", True),
        ("pending", "untested", "positive", "positive", False),
        ("positive", "untested", "negative", "positive", True),
        ("declined", "untested", "negative", "negative", False),
        ("pending", "untested", "negative", "negative", False),
        ("negative", "untested", "negative", "negative", False),
        ("negative", "untested", "declined", "negative", False),
        ("negative", "positive", "positive", "negative", False),  # a correction of what the files said
        ("untested", "negative", "negative", "untested", False),
        ("untested", "negative", "positive", "positive", False),
        ("untested", "pending", "pending", "untested", False),
    ],
)
def test_an_entry_beside_what_the_files_said_then_and_say_now(entered, then, now, counts, disputed):
    found = ledger(Result("B", entered, in_files=then, retest=False), B=now)
    assert (status(found), bool(found.disputes)) == (counts, disputed)
    assert bool(noted(found.notes("it"), "campaign-disputes", ids=["B"])) == disputed


@pytest.mark.parametrize(
    ("entered", "now"), [("negative", "positive"), ("positive", "negative"), ("declined", "positive")]
)
def test_a_dispute_is_settled_either_way_and_takes_no_kit(entered, now):
    for right in (entered, now):
        found = ledger(Result("B", entered), Settlement("B", right, now), B=now)
        assert (status(found), found.disputes, kits_used(found)) == (right, [], entered != "declined")


@pytest.mark.parametrize(
    ("steps", "counts", "tests"),
    [
        ("positive negative", "negative", 1),
        ("positive +negative", "positive", 2),
        ("positive +negative negative", "negative", 2),
        ("negative +pending", "pending", 2),
        ("negative +pending positive", "positive", 2),
        ("negative +pending declined", "negative", 1),
        ("negative +declined", "negative", 1),
        ("negative pending", "pending", 1),
        ("pending untested", "untested", 0),
        ("declined negative", "negative", 1),
    ],
)
def test_a_new_test_leaves_earlier_results_and_a_correction_replaces_them(steps, counts, tests):
    found = ledger(*(Result("B", step.lstrip("+"), retest=step.startswith("+")) for step in steps.split()))
    steps = [credit.step for credit in credits_of(found)]
    assert (status(found), steps.count("tested"), steps.count("positive")) == (counts, tests, counts == "positive")
    assert (kits_used(found), found.survey(None, "it").entered.tolist()) == (tests, [0, tests, 0, 0])


def test_merged_records_keep_the_contacts_the_details_and_any_positive_of_both():
    found = ledger(
        *(Arrival("X", {"age": "41"}), Result("X", "positive"), Naming("X", "Y"), Naming("X", "B")),
        *(Result("B", "negative"), Merger("X", "B"), Merger("C", "D"), Correction("D", {"age": ""})),
        C="negative",
    )
    survey = found.survey(None, "it", DAY)
    assert dict(zip(survey.ids, statuses_of(survey), strict=True)) == {
        "A": "positive",
        "B": "positive",
        "D": "negative",
        "Y": "untested",
    }
    assert survey.ids[survey.contacts].tolist() == [["A", "B"], ["A", "D"], ["B", "Y"]]
    assert survey.attributes.age.fillna(0).tolist()[:2] == [30, 41]
    assert np.isnan(survey.attributes.age[2])


def test_someone_set_aside_is_listed_again_on_their_day():
    found, model = ledger(Attempt("B", "call back", "2025-03-05")), afeg.TracedModel.from_chance(0.2)
    listed = [
        {entry.id for entry in afeg.recommend(found.survey(None, "it", day), model).entries}
        for day in ("2025-03-04", "2025-03-05")
    ]
    assert listed == [{"C", "D"}, {"B", "C", "D"}]


def test_interviews_are_passed_on_only_if_every_one_is_known():
    facts = Result("B", "positive"), Result("C", "positive"), Interview("B")
    assert ledger(*facts).survey(None, "it").interviewed.tolist() == [True, True, False, False]
    assert ledger(*facts, D="positive").survey(None, "it").interviewed is None
