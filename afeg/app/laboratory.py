"""A laboratory's file: what each row would do, shown before any of it is saved."""

from __future__ import annotations

import datetime
from collections import defaultdict
from dataclasses import dataclass, field, replace
from typing import Any

from afeg.app.day import Day
from afeg.app.directory import name_in, personal_columns
from afeg.app.fields import Change, Fields
from afeg.app.preview import SKIP, TICK, USE, Line, key_of, named, same_person
from afeg.app.questions import answered_options, questions_of
from afeg.app.view import View
from afeg.app.wording import STATUS_WORDS, short_date
from afeg.campaign.events import RESULTS, Addition, Fact, LaboratoryWords, Opening, Result, latest
from afeg.campaign.laboratory import result_dates_ambiguous
from afeg.campaign.sources import Content, shortened, unpacked
from afeg.campaign.table import ResultRows, read_rows
from afeg.reading.options import ReadOptions
from afeg.reading.unclear import MEANINGS, UnclearError
from afeg.survey.results import records_of
from afeg.survey.status import WORDS, StatusRecords
from runtime.wording import counted, name_key

TITLES = {
    "unknown": "Cannot be used",
    "check": "Differ from what is marked",
    "new": "Match",
    "nothing": "Change nothing",
}
EITHER = {"positive": "Positive", "negative": "Negative", SKIP: "Leave both out"}
SAMPLE_HEADINGS = {"sample", "sampleid", "sampleno", "specimen", "specimenid", "accession", "barcode", "labid", "labno"}
MOST_SUGGESTIONS = 50
LATE_ENTRY = datetime.timedelta(days=2)  # a sample is often entered a day or two after it was taken

Date = datetime.date | None


@dataclass(frozen=True)
class Delivery:
    """What a file comes to: its ``lines``, or the question that must be answered first.

    Attributes:
        rows: how many of the file's rows have a status.
        results: by a line's field, what it would save.
        options: the answers so far, which the page sends back with any new one.
        remembered: the laboratory's words as they were last answered.
    """

    name: str
    options: dict[str, Any]
    remembered: dict[str, list[str]]
    rows: int = 0
    lines: list[Line] = field(default_factory=list)
    results: dict[str, Result] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    problem: UnclearError | None = None

    @classmethod
    def of(cls, view: View, file: Content, fields: Fields) -> Delivery:
        """With the option ``afresh``, the remembered words are asked about again."""
        told, earlier = fields.part("options"), latest(view.day.events, LaboratoryWords)
        remembered = earlier.words if earlier else {}
        known = {} if told.ticked("afresh") else remembered
        options: dict[str, Any] = {
            own: list(dict.fromkeys([*known.get(own, ()), *told.texts(own)])) for own in MEANINGS
        }
        options |= {"encoding": told.text("encoding"), "afresh": told.ticked("afresh")}
        delivery = cls(file[0], options, remembered)._read(view, file)
        if any(asked.field in fields for asked in questions_of(delivery.problem)):
            return cls(file[0], answered_options(delivery.problem, options, fields), remembered)._read(view, file)
        return delivery

    @property
    def words(self) -> dict[str, list[str]]:
        return {meaning: self.options[meaning] for meaning in MEANINGS if self.options[meaning]}

    @property
    def key(self) -> str:
        """It changes if an entry made since the file was shown alters what it would do."""
        proposed = [line.proposed for line in self.lines]
        return key_of((proposed, {name: replace(result, chance=None) for name, result in self.results.items()}))

    def facts(self, rows: Fields | None = None) -> list[Result]:
        """In the order of the tests. Whichever lines are chosen, no result corrects another of the same file."""
        choices = {line.field: line.chosen(rows or Fields({})) for line in self.lines}
        facts, seen = [], set()
        for name, result in self.results.items():
            if choices[name] != SKIP:
                status = result.status if choices[name] == USE else choices[name]
                facts.append(replace(result, status=status, retest=result.retest or result.person in seen))
                seen.add(result.person)
        return facts

    def confirmed(self, rows: Fields) -> Change:
        results = self.facts(rows)
        positives = sum(result.status == "positive" for result in results)
        message = f"Saved: {counted(len(results), 'result')} from {self.name}, {positives:,} of them positive."
        words: list[Fact] = [LaboratoryWords(self.words)] * (self.words != self.remembered)
        return Change((*results, *words), message, exclusive=True)

    def _read(self, view: View, file: Content) -> Delivery:
        notes: list[str] = []
        of_files = view.day.inputs.opening.options if view.day.inputs else {}
        own = {word for words in self.words.values() for word in words}
        words = {name: [*self.options[name], *(w for w in of_files.get(name, ()) if w not in own)] for name in MEANINGS}
        try:
            with unpacked([file]) as paths:
                options = ReadOptions.of(**words, encoding=self.options["encoding"] or None)
                rows = read_rows(paths[0], view.day.survey, options, notes)
        except UnclearError as problem:
            return replace(self, problem=problem)
        notes += [result_dates_ambiguous(self.name)] * (len(rows.times) > 1 or len(rows.time_columns) > 1)
        judge = RowJudge(view, self.name)
        lines = [judge.line(*sample) for sample in _samples(rows)]
        lines.sort(key=lambda line: int(line.about))
        notes = [shortened(note, paths) for note in notes]
        return replace(self, rows=len(rows), lines=lines, results=judge.results, notes=notes)


@dataclass(frozen=True)
class LabRow:
    """``number`` is that of the person with its id, or negative. ``cells`` are its name and phone."""

    row: int
    id: str
    number: int
    status: str
    tested_on: Date
    reported_on: Date
    cells: dict[str, str]


def _samples(rows: ResultRows) -> list[list[LabRow]]:
    """Each row by itself, but for one sample's positive and negative. They come in the order of the tests."""
    table, personal = rows.table, personal_columns(rows.others)
    tubes = [table[name] for name in rows.others if name_key(name) in SAMPLE_HEADINGS]
    days, result_days, times = rows.days.tolist(), rows.result_days.tolist(), rows.times[0].tolist()
    samples: dict[object, dict[str, LabRow]] = defaultdict(dict)
    for place, status in enumerate(map(WORDS.__getitem__, rows.status)):
        cells, number = {name: table[name][place] for name in personal}, int(rows.people[place])
        row = LabRow(int(table.rows[place]), rows.ids[place], number, status, days[place], result_days[place], cells)
        tube = tuple(own[place] for own in tubes)
        sample = samples[row.id if number < 0 else number, tube if any(tube) else times[place]]
        (sample if status in RESULTS and status not in sample else samples[place])[status] = row
    found = [sorted(sample.values(), key=lambda row: row.status != "positive") for sample in samples.values() if sample]
    return sorted(found, key=lambda own: (own[0].tested_on or datetime.date.max, own[0].status != "positive"))


@dataclass
class KnownTests:
    """A person's tests, as the file's rows are taken in.

    Attributes:
        tests: each result on record, with a day that it is known by, and the laboratory's file that it came in.
        entered: the result of each day's entered sample.
    """

    status: str
    awaited: bool
    awaited_since: Date
    tests: list[tuple[str, Date, str]]
    entered: dict[datetime.date, str]

    @classmethod
    def of(cls, day: Day, number: int, in_files: StatusRecords) -> KnownTests:
        own, history = in_files.take((in_files.people == number) & (in_files.status >= 0)), day.history_of(number)
        tests = [(WORDS[status], date, "") for status, date in zip(own.status, own.days.tolist(), strict=True)]
        tests = [test for test in tests if test[0] != history.overruled]
        done = [test for test in history.tests if test.status in RESULTS]
        for test in done:
            answer = (
                test.answer.fact if test.answer and isinstance(test.answer.fact, Result) else Result("", "untested")
            )
            tests.append((test.status, test.day, answer.source))
            if answer.tested_on:
                tests.append((test.status, datetime.date.fromisoformat(answer.tested_on), answer.source))
        awaited = day.ledger.awaited_test(number)
        entered = {test.day: test.status for test in done}
        return cls(
            day.statuses[number], bool(day.ledger.awaiting[number]), awaited.day if awaited else None, tests, entered
        )

    def verdict(self, row: LabRow) -> tuple[str, str, str]:
        """The line's group, its remark and what is proposed."""
        status, date = row.status, row.tested_on
        days = [day for other, day, _ in self.tests if other == status]
        sources = [source for other, _, source in self.tests if other == status and source]
        if not self.awaited and days and (date is None or None in days or date in days):
            return "nothing", "It is on record already.", SKIP
        if self.awaited and date is not None and date in days and date != self.awaited_since:
            return "nothing", "It is on record already.", SKIP
        if self.awaited and sources and (date is None or date in days):
            return "check", f"It may be the result that came in {sources[-1]}. Tick if it is of the awaited test.", SKIP
        if date and self.awaited_since and date < self.awaited_since - LATE_ENTRY:
            remark = f"It is older than the awaited test of {short_date(self.awaited_since)}."
            if status == "negative":
                return "check", f"{remark} Tick if it is that test's result all the same.", SKIP
            return "check", f"{remark} They become positive.", USE
        if self.corrects(row):
            remark = f"That day's test is marked {self.entered[date or datetime.date.min]}."
            if status == "negative":
                return "check", f"{remark} Tick to correct it to negative.", SKIP
            return "check", f"{remark} It is corrected to positive.", USE
        if (self.status, status) in CHANGES:
            return "check", CHANGES[self.status, status], USE
        return "new", "It was awaited." if self.awaited else USUAL.get(self.status, "A further test."), USE

    def corrects(self, row: LabRow) -> bool:
        """Whether it is another result for the only sample on record."""
        sole = len(self.entered) == 1 and not self.awaited and {test[0] for test in self.tests} == {self.status}
        return sole and row.tested_on in self.entered and self.status != row.status

    def take_in(self, row: LabRow) -> None:
        self.tests.append((row.status, row.tested_on, ""))
        self.status = "positive" if "positive" in (self.status, row.status) else "negative"
        self.awaited, self.awaited_since, self.entered = False, None, {}


CHANGES = {
    ("positive", "negative"): "They are marked positive, and stay so. If that was a mistake, correct it on their card.",
    ("negative", "positive"): "They were marked negative, and become positive.",
    **{("declined", status): "They were marked as having declined." for status in RESULTS},
}
USUAL = {"untested": "They were not marked as tested."}


class RowJudge:
    """Makes a line of each sample in turn, so that a person's second is judged after their first."""

    def __init__(self, view: View, source: str) -> None:
        self._view, self._day, self._source = view, view.day, source
        self._in_files = records_of(view.day.people.roster.people)
        self._known: dict[int, KnownTests] = {}
        self._suggestions = MOST_SUGGESTIONS
        sources: list[Opening | Addition] = [inputs.opening, *inputs.additions] if (inputs := view.day.inputs) else []
        self._renamed = {old: new for own in sources for old, new in own.renamed.items() if new in view.day.numbers}
        self.results: dict[str, Result] = {}

    def line(self, row: LabRow, rival: LabRow | None = None) -> Line:
        """``rival`` is a negative for the same sample, if the file has one."""
        day, said = self._day, "positive and negative" if rival else STATUS_WORDS[row.status]
        said += f", {short_date(row.tested_on)}" if row.tested_on else ""
        number, doubt = self._identified(row)
        if number < 0:
            return Line("unknown", str(row.row), row.id, said, doubt)
        person = str(day.survey.ids[number])
        line = Line("nothing", str(row.row), named(day.people, person), said, "The row holds no result.")
        if row.tested_on and row.tested_on > day.date:
            return replace(line, group="unknown", remark="This date is in the future.")
        if row.status not in RESULTS:
            return line
        if number not in self._known:
            self._known[number] = KnownTests.of(day, number, self._in_files)
        known = self._known[number]
        group, remark, proposed = known.verdict(row)
        if group == "nothing" or (rival and known.verdict(rival)[0] == "nothing" and rival.tested_on in known.entered):
            return replace(line, remark="It is on record already.")
        line = replace(line, group=group, remark=remark, choices=TICK, proposed=proposed)
        if rival:
            remark = f"Rows {row.row} and {rival.row} give one sample both results. Ask the laboratory which is right."
            line = replace(line, group="check", remark=remark, choices=EITHER, proposed="positive")
        if doubt:
            line = replace(line, group="check", remark=doubt, proposed=SKIP)
        dates = [date.isoformat() if date and date <= day.date else None for date in (row.tested_on, row.reported_on)]
        self.results[line.field] = Result(
            person,
            row.status,
            self._view.chance_of(person),
            day.people.roster.in_files[number],
            tested_on=dates[0],
            reported_on=dates[1],
            retest=known.status in RESULTS and not (known.corrects(row) and not rival),
            source=self._source,
        )
        if line.proposed != SKIP:
            known.take_in(row)
        return line

    def _identified(self, row: LabRow) -> tuple[int, str]:
        """Whom a row is about, and any reason to doubt it. A name or a phone must agree with the id."""
        people, numbers = self._day.people, self._day.numbers
        written = name_in(row.cells) or ", ".join(filter(None, row.cells.values()))
        if row.number < 0:
            self._suggestions -= 1
            if self._suggestions < 0:
                return -1, "Nobody has this id."
            if len(alike := people.look_alikes(row.cells)) == 1:
                return alike[0], f"Nobody has the id {row.id}, but the row says {written}. Tick if it is theirs."
            return -1, "Nobody has this id." + "".join(
                f" Is it {people.called(p)}?" for p in people.ids_like(row.id)[:1]
            )
        other = self._renamed.get(str(self._day.survey.ids[row.number]))
        holders = [row.number, *([numbers[other]] if other else [])]
        verdicts = [same_person(row.cells, people.personal(number)) for number in holders]
        if True in verdicts:
            return holders[verdicts.index(True)], ""
        if other:
            number = max(holders, key=lambda number: bool(self._day.ledger.awaiting[number]))
            both = " and ".join(named(people, str(self._day.survey.ids[number])) for number in holders)
            return number, f"{both} have both had the id {row.id}. Tick if the result is this one's."
        if verdicts[0] is None:
            return row.number, ""
        return row.number, f"The row says {written}, who seems to be someone else. Tick if it is theirs all the same."
