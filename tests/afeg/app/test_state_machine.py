"""Random days of a team's work. After every step, the screens must still agree with each other and with the past.

AFEG_EXAMPLES sets the number of runs, for a longer search than the suite has time for.
"""

import csv
import json
import os
import re
from collections import Counter
from datetime import date, timedelta

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

import afeg
from afeg.app.wording import short_date

MONDAY = date(2025, 3, 10)
MODEL = afeg.TracedModel.from_chance(0.2)
STATUSES = {"A": "positive", "B": "", "C": "", "D": "negative", "E": "declined", "F": "pending", "G": "", "H": ""}
TRACERS = ("Amina", "Joy")
STEPS = ("named", "reached", "tested", "positive")
OUTCOMES = ("positive", "negative", "pending", "declined", "not reached", "call back", "reached")
anyone = st.integers(0, 30)


class AtOnce:
    """In place of the background, so that a run repeats exactly."""

    def __init__(self, *_):
        self.value = self.key = None

    def request(self, key, work):
        if work and key != self.key:
            self.value, self.key = work(), key

    def progress(self):
        return None

    close = progress


class Campaign(RuleBasedStateMachine):
    def __init__(self, serve, path):
        super().__init__()
        serve.stop()
        path.unlink(missing_ok=True)
        self.serve, self.today, self.in_files, self.newcomers = serve, MONDAY, dict(STATUSES), 0
        self.steps, self.positives, self.promised, self.tracers, self.printed = [], set(), {}, {}, set()
        self.restart()
        self.app.drop(self.files())
        self.app.post("design", design="traced")
        self.app.post("rules", tracers=", ".join(TRACERS), overdue_after=3, follow_up=6, retest_after=2, sensitivity=80)
        self.app.post("plan", visits=3)

    def files(self):
        rows = [f"{person},{status},H{ord(person) // 2}" for person, status in self.in_files.items()]
        pairs = [f"A,{person},2025-03-0{4 + ord(person) % 6}" for person in self.in_files if person != "A"]
        tables = {
            "people.csv": ["id,status,household", *rows],
            "contacts.csv": ["source,target,last_contact_date", *pairs],
        }
        return {name: "\n".join(lines).encode() for name, lines in tables.items()}

    def pick(self, number):
        return list(self.statuses)[number % len(self.statuses)]

    def kept(self, person):
        found = self.app.request("form", kind="merger", person=person)
        return re.search(r'name="id" value="(.*?)"', json.loads(found[2])["html"])[1] if found[0] == 200 else None

    def enter(self, path, about, **fields):
        """Whether anything was saved. A refusal is fine, and a fault is not."""
        status, _, content = self.app.request(path, json.dumps(fields))
        assert status in (200, 400), content
        return self.saved(json.loads(content), about)

    def saved(self, answer, about):
        if entries := answer.get("entries"):
            self.steps.append((entries, [*about, *filter(None, [answer["person"]])]))
            self.promised = {person: day for person, day in self.promised.items() if person not in about}
        return bool(entries)

    @rule(number=anyone, status=st.sampled_from(OUTCOMES), days=st.integers(0, 2), author=st.sampled_from(TRACERS))
    def mark(self, number, status, days, author):
        person, self.app.author = self.pick(number), author
        until = self.today + timedelta(days)
        saved = self.enter("result", [person], person=person, status=status, kind="new", until=str(until))
        if saved and status == "call back":
            self.promised[person] = until

    @rule(number=anyone, status=st.sampled_from(("positive", "negative", "pending", "untested")))
    def correct(self, number, status):
        person = self.pick(number)
        self.enter("result", [person], person=person, status=status, kind="correction")
        self.positives.discard(person)

    @rule(number=st.none() | anyone, status=st.sampled_from(("positive", "negative", "pending", "untested")))
    def walk_in(self, number, status):
        self.newcomers += 1
        known = [] if number is None else [self.pick(number)]
        self.enter("arrival", known, id="".join(known), person={"phone": f"{self.newcomers}"}, status=status)
        if not known and status == "untested":
            self.promised[self.steps[-1][1][-1]] = self.today

    @precondition(lambda self: self.positives)
    @rule(namer=anyone, number=st.none() | anyone)
    def name(self, namer, number):
        namer = sorted(self.positives)[namer % len(self.positives)]
        known = [] if number is None else [self.pick(number)]
        self.enter("namings", [namer, *known], namer=namer, people=[{"id": "".join(known)}])

    @rule(one=anyone, other=anyone)
    def merge(self, one, other):
        pair = [self.pick(one), self.pick(other)]
        awaited = set(pair) & set(self.places["awaiting"]) and "positive" not in map(self.statuses.get, pair)
        if self.enter("merger", pair, id=pair[0], other=pair[1]) and awaited:
            assert self.app.status_of(pair[0]) == "awaiting a result"

    @precondition(lambda self: self.steps)
    @rule(number=anyone, restore=st.booleans())
    def undo(self, number, restore):
        entries, about = self.steps[-1 - number % len(self.steps)]
        touched = set(map(self.kept, about))
        self.enter("undo", [], numbers=",".join(map(str, entries)), **({"restore": True} if restore else {}))
        touched |= {*about, *map(self.kept, about)}
        self.positives -= touched
        self.promised = {person: day for person, day in self.promised.items() if person not in touched}
        self.positives = {person for person in self.positives if self.kept(person)}  # whose naming was undone
        self.promised = {person: day for person, day in self.promised.items() if self.kept(person)}

    @rule(number=anyone, status=st.sampled_from(("positive", "negative")), days=st.integers(0, 2))
    def laboratory(self, number, status, days):
        person = self.pick(number)
        self.saved(self.app.deliver(f"id,result,date\n{person},{status},{self.today - timedelta(days)}\n"), [person])

    @rule(person=st.sampled_from("BCFGHIJ"), status=st.sampled_from(("positive", "negative", "")))
    def export(self, person, status):
        if self.in_files.get(person) in (None, "", "pending") and self.in_files.get(person) != status:
            self.in_files[person] = status
            self.promised.pop(self.kept(person), None)
            self.app.drop(self.files())
            self.app.decide("replace", rows={})

    @rule(status=st.sampled_from(("positive", "negative", "")))
    def add_rows(self, status):
        self.newcomers += 1
        self.app.drop({"more.csv": f"id,status,household\nX{self.newcomers},{status},H1\n".encode()}, "add")

    @rule(kits=st.sampled_from(("", 0, 2)), visits=st.integers(1, 5))
    def plan(self, kits, visits):
        self.app.post("plan", kits=kits, visits=visits)
        self.app.post("order")

    @rule()
    def print_sheets(self):
        self.app.post("printed", people=self.visits)
        self.printed |= set(self.visits)

    @rule(days=st.integers(0, 2))
    def restart(self, days=0):
        if days:
            self.today, self.tracers, self.printed = self.today + timedelta(days), {}, set()
        self.app = self.serve(model=MODEL, today=self.today)
        self.app.author, self.app.settle = TRACERS[0], lambda: None

    @invariant()
    def screens_agree(self):
        rows = csv.DictReader(self.app.request("download", what="people")[2].decode().splitlines())
        self.statuses = {row["id"]: row["status"] for row in rows}
        self.places, self.visits = self.app.places(), self.app.visits()
        self.everyone_is_in_exactly_one_place()
        self.no_positive_is_gone_without_a_correction()
        self.progress_is_the_sum_of_entries()
        self.assignments_stand()

    def everyone_is_in_exactly_one_place(self):
        places, visits = self.places, self.visits
        assert sorted(person for people in places.values() for person in people) == sorted(self.statuses)
        assert len(set(visits)) == len(visits)
        assert set(places["due"]) <= set(visits) <= {*places["due"], *places["to-test"]}
        assert {p for p, status in self.statuses.items() if status == "pending"} <= {
            *places["awaiting"],
            *places["due"],
        }
        for person, day in self.promised.items():
            assert person in (places["due"] if day <= self.today else places["aside"] + places["awaiting"])

    def no_positive_is_gone_without_a_correction(self):
        now = {person for person, status in self.statuses.items() if status == "positive"}
        assert set(map(self.kept, self.positives - now)) <= now
        self.positives = now

    def progress_is_the_sum_of_entries(self):
        lines = re.findall(r'"steps">(.+?)</td>\s*<td class="counted">(.*?)(?:, for (\w+))?<', self.app.html("entries"))
        summed = Counter(
            (row, step)
            for steps, day, tracer in lines
            for step in steps.split(", ")
            for row in (day, tracer or "(no tracer)", "All")
        )
        progress = self.app.text("progress")
        days = [short_date(MONDAY + timedelta(days)) for days in range(-2, (self.today - MONDAY).days + 1)]
        for row in (*days, *TRACERS, "(no tracer)", "All"):
            shown = re.search(rf" {re.escape(row)} (\d+) (\d+) (\d+) (\d+)", progress)
            assert list(map(int, shown.groups() if shown else "0000")) == [summed[row, step] for step in STEPS]

    def assignments_stand(self):
        sheets = [(person, tracer) for tracer, people in self.app.sheets().items() for person in people]
        assert sorted(person for person, _ in sheets) == sorted(self.visits)
        for person, tracer in sheets:
            assert self.tracers.setdefault(person, tracer) == tracer in TRACERS
        assert self.printed & set(self.places["to-test"]) <= set(self.visits)


def test_the_invariants_hold_after_every_step(serve, tmp_path, monkeypatch):
    monkeypatch.setattr("afeg.app.desk.Background", AtOnce)
    chosen = settings(
        max_examples=int(os.environ.get("AFEG_EXAMPLES", "4")),
        stateful_step_count=25,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(0)(lambda: Campaign(serve, tmp_path / "campaign.sqlite")), settings=chosen)
