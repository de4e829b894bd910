"""KoboToolbox and ODK: a main table of submissions, and a sheet or a file for each repeat."""

import re
from dataclasses import replace

from afeg.reading import lexicon, notices
from afeg.reading.draft import DraftMapping, DraftTable
from afeg.reading.headings import Side, key_of
from afeg.reading.layouts.ids import id_candidates, ids_of_side
from afeg.reading.layouts.plain import Plain
from afeg.reading.layouts.proposer import Proposer, open_view
from afeg.reading.layouts.repeating import Repeat, is_of_households, propose_members, propose_repeats
from afeg.reading.layouts.surveillance import propose_leaving_out
from afeg.reading.layouts.tables import propose_joined
from afeg.reading.mapping import Holds, Use
from afeg.reading.options import ReadOptions
from afeg.reading.profile import profile
from afeg.reading.records import Given
from afeg.reading.table import Table, among
from runtime.errors import AfegError

OWN_COLUMNS = re.compile(
    r"_(id|uuid|index|status|notes|tags|version_.*|_version__|submi.*|parent_.*|validation_status|xform.*|attachments)|"
    r"(meta[-/])?(instanceID|instanceName|rootUuid|audit|deprecatedID)|start|end|today|deviceid|username|SET-OF-.*|"
    r"KEY|PARENT_KEY|Submi(ssionDate|tterID|tterName)|Attachments(Present|Expected)|Status|ReviewState|DeviceID|Edits|"
    r"FormVersion"
)
REPEAT_MARKS = ({"_index", "_parent_index"}, {"KEY", "PARENT_KEY"})
MARKS = ({"_uuid", "_submission_time"}, {"_uuid", "_index"}, {"KEY", "SubmissionDate"}, {"KEY", "meta-instanceID"})
RESPELT = {
    "_parent_index": "_index _parent_table_name _submission__id _submission__uuid",
    "_submission_time": "_id _uuid _index _status _validation_status _submitted_by",
    "PARENT_KEY": "KEY",
    "SubmissionDate": "KEY",
}
KEYS, PARENTS, REVIEWS = (
    ("_index", "KEY", "_uuid"),
    ("_parent_index", "PARENT_KEY"),
    ("validationstatus", "reviewstate"),
)
REJECTED = ("rejected", "Not Approved", "validation_status_not_approved")


class Forms(Proposer):
    def recognises(self, given: Given) -> bool:
        return bool(_exported(given.tables))

    def tidied(self, given: Given, notes: list[str]) -> Given:
        """Without the names of the questions' groups, and the tool's own columns but for its keys."""
        self.exported = {table.name: table for table in _exported(given.tables)}
        named = set(given.options.named_columns)

        def tidy(table: Table) -> Table:
            kept = {*KEYS, *PARENTS, *table.matching(REVIEWS), *named, *["_id"] * (_first(table, PARENTS) is None)}
            own = [
                name
                for name in table.columns
                if OWN_COLUMNS.fullmatch(name) and not (name == "Status" and table[name].any())
            ]
            return _without_groups(table.without(set(own) - kept), named)

        return given.each(lambda table: [tidy(self.exported[table.name]) if table.name in self.exported else table])

    def propose(self, draft: DraftMapping, given: Given) -> None:
        draft.note(notices.export_recognised("KoboToolbox or ODK"))
        options, sheets = given.options, [sheet for sheet in draft.sheets if sheet.table.name in self.exported]
        for sheet in sheets:
            for column in sheet.table.matching(REVIEWS):
                propose_leaving_out(
                    sheet, column, REJECTED, lambda text: key_of(text).endswith(("notapproved", "rejected"))
                )
            own = {*KEYS, *PARENTS, *["_id"] * bool(id_candidates(sheet.table.without(["_id", *KEYS])))}
            sheet.set(own.intersection(sheet.open) - set(options.named_columns), Use.UNUSED, "the tool's own")
        mains = [sheet for sheet in sheets if _first(sheet.table, PARENTS) is None]
        children = [sheet for sheet in sheets if sheet not in mains]
        if not children:
            return Plain().propose(draft, open_view(draft, given))
        if len(mains) != 1:
            raise AfegError(
                "A form's repeats are read with its one main table. Give that, and the repeats' files alone."
            )
        main = mains[0]
        main.set({"_id"}.intersection(main.open) - {options.id}, Use.UNUSED, "the tool's own")
        questions, repeats = main.table.only(main.open), self._repeats_under(main, children, "submission")
        main.holds(Holds.PEOPLE, "the form's submissions")
        main.set(
            _id_of(questions, options) or _first(main.table, KEYS) or [],
            Use.ID,
            "the form's own id, or else the tool's",
        )
        if members := next((repeat for repeat in repeats if is_of_households(questions, repeat, options)), None):
            propose_members(draft, main, members, "submission", options)
            propose_repeats(
                draft, members.sheet, self._repeats_under(members.sheet, children, "member"), "member", options
            )
        else:
            propose_repeats(draft, main, repeats, "submission", options)
        for table in (table for table in given.tables if table.is_whole_file and table.name not in self.exported):
            propose_joined(draft, table, options)
        return None

    def _repeats_under(self, parent: DraftTable, sheets: list[DraftTable], key: str) -> list[Repeat]:
        """Kobo names a repeat's parent sheet. ODK's keys are unique across tables, so they show the parent."""
        own, titles, found = _first(parent.table, KEYS), [sheet.table.title for sheet in sheets], []
        assert own is not None
        parent.set(own, key=key)
        for sheet in (sheet for sheet in sheets if sheet is not parent):
            column, title = _first(sheet.table, PARENTS) or "", sheet.table.title
            named = next(iter(self.exported[sheet.table.name].columns.get("_parent_table_name", [])), None)
            mine = named is None or (named[:31] == parent.table.title if parent in sheets else named[:31] not in titles)
            if mine and (
                among(sheet.table[column], parent.table[own]).any() or (len(sheet.table) == 0 and parent not in sheets)
            ):
                found.append(Repeat(title.rpartition("-")[2] if named is None else title, sheet, column))
        return found


def _first(table: Table, names: tuple[str, ...]) -> str | None:
    return next((name for name in names if name in table.columns), None)


def _exported(tables: list[Table]) -> list[Table]:
    """Beside a repeat, a table's own key is sign enough."""
    tables, marks = list(map(_as_exported, tables)), list(MARKS)
    if any(mark <= table.columns.keys() for table in tables for mark in REPEAT_MARKS):
        marks += [{"_index"}, {"KEY"}]
    return [table for table in tables if any(mark <= table.columns.keys() for mark in marks)]


def _as_exported(table: Table) -> Table:
    """Someone may have tidied the tool's names, as from "_parent_index" to "Parent Index"."""
    for sign, spellings in RESPELT.items():
        if (column := table.first(key_of(sign))) and column != sign and table.first("index", "key"):
            usual = {own: name for name in (sign, *spellings.split()) for own in table.matching([key_of(name)])[-1:]}
            return replace(table, columns={usual.get(name, name): cells for name, cells in table.columns.items()})
    return table


def _without_groups(table: Table, named: set[str]) -> Table:
    """A question's name follows those of its groups, as in "client/age" or, from ODK, "client-age"."""
    short = {name: re.sub(r"^(?:\w+/)+(?=[^\W\d]\w*$)|^(?:\w\w+-)+(?=[^\W\d]\w+$)", "", name) for name in table.columns}
    keys = [key_of(name) for name in short.values()]
    return replace(
        table,
        columns={
            short[name] if keys.count(key_of(short[name])) == 1 and name not in named else name: cells
            for name, cells in table.columns.items()
        },
    )


def _id_of(table: Table, options: ReadOptions) -> str | None:
    """The form's own question for an id."""
    found = [table.find(options.id)] if options.id else id_candidates(table) + ids_of_side(table, Side.NAMER)
    found = found or [name for name in table.matching(lexicon.HOUSEHOLD_NAMES) if profile(table, name).is_unique]
    return found[0] if found and found[0] and (options.id or (table[found[0]] != "").all()) else None
