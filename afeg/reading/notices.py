"""The wording of every note that reading gives, from the bytes of a file to its covariates."""

from runtime.keywords import Keyword
from runtime.notes import Sentences, note
from runtime.wording import counted, listed


@note("encoding-guessed")
def encoding_guessed(file: str, encoding: str) -> Sentences:
    """A text file is not UTF-8, and its encoding was guessed."""
    return (f"{file} is not UTF-8, and was read as {encoding}.", "If letters look wrong, pass `encoding=`.")


@note("multiline-cells")
def multiline_cells(file: str, cells: int, first_row: int) -> str:
    """Quoted cells span several lines, which stray quotation marks can cause."""
    return (
        f"{file}: {counted(cells, 'quoted cell')} of several lines, first in row {first_row}. Check that no stray "
        "quotation mark has joined rows."
    )


@note("files-unread")
def files_unread(archive: str, files: list[str]) -> str:
    """Some files of a zip are no tables, and were not read."""
    return f"{archive}: files that were not read: {listed(files)}."


@note("formulas-uncalculated")
def formulas_uncalculated(table: str, columns: list[str]) -> str:
    """Columns hold formulas that were never calculated, and were not read."""
    return (
        f"{table}: the formulas in {listed(columns)} were never calculated, so they were not read. Open the workbook "
        "in a spreadsheet program, recalculate it, and save it."
    )


@note("header-absent")
def header_absent(table: str) -> str:
    """The first row is of one kind with the rest, and was read as data."""
    return f"{table} has no header, so its first row was read like the others."


@note("title-rows")
def title_rows(table: str, header_row: int, rows: int) -> str:
    """Rows above the header were skipped."""
    return f"{table}: the header is row {header_row}; {counted(rows, 'title row')} above it skipped."


@note("short-rows")
def short_rows(table: str, rows: int) -> str:
    """Some rows have fewer cells than the header."""
    return f"{table}: {counted(rows, 'row')} with fewer cells than the header; the rest were read as blank."


@note("repeated-headers")
def repeated_headers(table: str, rows: int) -> str:
    """The header comes again further down, and was skipped there."""
    return f"{table}: {counted(rows, 'repeated header row')} skipped."


@note("footer-rows")
def footer_rows(table: str, cells: list[str]) -> str:
    """Totals or remarks below the table were skipped."""
    return f"{table}: {counted(len(cells), 'footer row')} skipped ({listed(cells)})."


@note("rdsat-file")
def rdsat_file(missing: str) -> str:
    """A file was read in RDSAT's format."""
    return f"Read as an RDSAT file, in which {missing} marks a missing value."


@note("rdsat-size-differs")
def rdsat_size_differs(file: str, stated: int, rows: int) -> str:
    """An RDSAT file has another number of rows than it states."""
    return f"{file} states a sample of {stated}, but has {rows:,} rows. Check that it is whole."


@note("several-graphs")
def several_graphs(file: str, graphs: int) -> str:
    """A file holds several graphs, which were read together."""
    return f"{file} holds {graphs:,} graphs, which were read together."


@note("export-recognised")
def export_recognised(tool: str) -> str:
    """The files were recognised as a tool's export."""
    return f"Read as a {tool} export."


@note("matrix-read")
def matrix_read(table: str, by_order: bool) -> str:
    """A table was read as an adjacency matrix."""
    return f"{table} was read as a matrix of contacts." + " Its rows follow the people's." * by_order


@note("matrix-columns-unread")
def matrix_columns_unread(table: str) -> str:
    """Columns of an adjacency matrix that no id heads were not read."""
    return f"{table}: the columns that are not headed by an id were not read."


@note("hidden-links-read")
def hidden_links_read(table: str, links: int) -> str:
    """Traced links that MicrobeTrace's view hid were read as contacts."""
    return f"{table}: {counted(links, 'traced link')} that the view hid, read as contacts."


@note("node-attribute-as-id")
def node_attribute_as_id(table: str, attribute: str) -> str:
    """A graph only numbers its nodes, so an attribute was read as the id."""
    return f'{table}: the attribute "{attribute}" was read as the id.'


@note("repeat-read")
def repeat_read(title: str, as_members: bool) -> str:
    """A form's repeating group was read as household members, or as contacts."""
    return f'Each row of "{title}" was read as a ' + (
        "person, in contact with the rest of their household." if as_members else "contact whom its main row named."
    )


@note("contact-listing")
def contact_listing(table: str, source: str) -> str:
    """A table was read as a row for each contact, with who named them."""
    return f'{table} was read as a list of the contacts of each "{source}".'


@note("contacts-side-by-side")
def contacts_side_by_side(table: str) -> str:
    """A row has several contacts side by side."""
    return f"{table}: contacts side by side were read as one row each."


@note("shared-places")
def shared_places(table: str, column: str) -> str:
    """A table lists who was where, and those who share a place are in contact."""
    return f'{table} lists who was where, so people with the same "{column}" were read as in contact.'


@note("table-joined")
def table_joined(table: str, holds: str, main: str) -> str:
    """A further table was joined to the people by its ids."""
    return f"{table} was read as {holds}, and joined to {main} by its ids."


@note("sheets-unread")
def sheets_unread(sheets: list[str]) -> str:
    """Some sheets were not read."""
    return f"Sheets that were not read: {listed(sheets)}."


@note("rows-left-out")
def rows_left_out(table: str, rows: int, why: str) -> str:
    """Rows were left out, for the reason given."""
    return f"{table}: {counted(rows, 'row')} {why} left out."


@note("answer-assumed")
def answer_assumed(question: str, text: str, label: str, otherwise: str) -> Sentences:
    """One answer to a question is by far the likeliest, and was taken."""
    return (f"{text} {label}", f"If that is wrong, pass {Keyword('answer', [f'{question}={otherwise}'])}.")


@note("columns-not-in-mapping")
def columns_not_in_mapping(table: str, columns: list[str]) -> str:
    """The files have columns that the mapping lacks. They were not used."""
    return f"{table}: the mapping does not have the column {listed(columns)}, which was not used."


@note("model-withheld-values")
def model_withheld_values(columns: list[str]) -> Sentences:
    """A model was fitted without some rows, and does not keep the values that marked them."""
    return (
        f"The model was fitted without some rows, by {listed(columns)}, and keeps no such values.",
        "To leave them out here too, pass `mapping=`.",
    )


@note("heading-overruled")
def heading_overruled(table: str, named: str, chosen: str, keyword: str) -> Sentences:
    """A column has the heading of an id, but another column holds the ids."""
    return (
        f'{table}: "{chosen}" joins the people and their contacts, and "{named}" does not, so "{chosen}" was read in '
        "its place.",
        f"See {Keyword(keyword)}.",
    )


@note("composite-id")
def composite_id(table: str, columns: list[str], example: str) -> Sentences:
    """A person's id is several columns together."""
    return (f"{table}: a person is {listed(columns)} together, such as {listed([example])}.", "See `id=`.")


@note("ends-guessed")
def ends_guessed(table: str, columns: list[str]) -> Sentences:
    """In a list with no header, the two columns that match the most ids were taken."""
    return (f"{table}: {listed(columns)} were read as the ids.", "See `source=` and `target=`.")


@note("filled-down")
def filled_down(table: str, column: str, rows: int) -> str:
    """A blank index case stands for the one above."""
    return f'{table}: "{column}" is blank in {counted(rows, "row")}, read as the one above.'


@note("recruiter-by-values")
def recruiter_by_values(table: str, column: str) -> Sentences:
    """A column holds other people's ids, and was read as who named each person."""
    return (f'{table}: "{column}" holds people\'s ids, and was read as who named each person.', "See `recruiter=`.")


@note("ids-unread")
def ids_unread(table: str, columns: list[str], used: list[str]) -> str:
    """Further columns hold people's ids, and gave no contacts."""
    return f"{table}: {listed(columns)} names people, but only {listed(used)} gave the contacts."


@note("ids-recased")
def ids_recased(table: str, ids: list[str]) -> str:
    """Ids matched only when their case was ignored."""
    return f"{table}: {counted(len(ids), 'id')} matched apart from case ({listed(ids, 3)})."


@note("ids-split")
def ids_split(table: str, column: str, cells: int) -> str:
    """Cells list several ids, and each was read as a contact."""
    return f'{table}, column "{column}": {counted(cells, "cell")} with several ids, each read as a contact.'


@note("rows-numbered")
def rows_numbered(table: str, rows: int, example: str, named: bool) -> str:
    """Rows without an id were each read as another person."""
    return (
        f"{table}: {counted(rows, 'contact' if named else 'row')} without an id, each read as another person, such as "
        f'"{example}".' + " Someone whom two people named then counts twice." * named
    )


@note("people-added")
def people_added(table: str, ids: list[str], described: bool) -> str:
    """Contacts who are absent from the table of people were added."""
    return (
        f"{counted(len(ids), 'person', 'people')} named as a contact but absent from {table} ({listed(ids, 3)}): added"
        + (", with what the contact list says of them." if described else " as untested, with unknown covariates.")
    )


@note("tests-of-the-unlisted")
def tests_of_the_unlisted(table: str, tests: int, examples: list[str]) -> str:
    """A table of tests has people who are in no other file. They were added."""
    return (
        f"{table}: {counted(tests, 'test')} of people who are in no other file, such as {listed(examples)}. They were "
        "added, with no contacts."
    )


@note("repeated-rows")
def repeated_rows(table: str, rows: int) -> str:
    """Identical rows for one person were merged."""
    return f"{table}: {counted(rows, 'repeated row')} for the same person merged."


@note("traits-differ")
def traits_differ(people: int, example: str) -> str:
    """One id has two sexes or ages, and was read as one person."""
    who = counted(people, "person", "people")
    return f"{who} with another sex or age on a further row: {example}. The first was kept."


@note("entered-twice")
def entered_twice(pairs: list[tuple[str, str]]) -> str:
    """Two ids seem to be one person. Nobody is merged."""
    return (
        f"{counted(len(pairs), 'person', 'people')} may be entered twice, and nobody was merged: "
        + "; ".join(f'"{one}" and "{other}"' for one, other in pairs[:10])
        + ("; ..." if len(pairs) > 10 else ".")
    )


@note("self-contacts")
def self_contacts(contacts: int) -> str:
    """Contacts of a person with themselves were dropped."""
    return f"{counted(contacts, 'self-contact')} (a person with themselves) dropped."


@note("duplicate-contacts")
def duplicate_contacts(contacts: int) -> str:
    """A pair that is listed again counts once."""
    return f"{counted(contacts, 'duplicate contact')} (the same pair again, in either order) merged."


@note("seeds")
def seeds(table: str, seeds: int, marks: list[str]) -> str:
    """Some people have no recruiter."""
    return f"{table}: {counted(seeds, 'seed')} with no recruiter ({listed(marks)})."


@note("coupons-unmatched")
def coupons_unmatched(table: str, people: int) -> str:
    """People brought a coupon that nobody gave out, and were read as seeds."""
    return f"{table}: {counted(people, 'person', 'people')} with a coupon nobody gave out, read as seeds."


@note("group-blank")
def group_blank(table: str, column: str, people: int) -> str:
    """Some people are in no household or other group."""
    return f'{table}, column "{column}": blank, and so in no group, for {counted(people, "person", "people")}.'


@note("spellings-merged")
def spellings_merged(column: str, spellings: int) -> str:
    """Values that differ only in case or punctuation were read as one."""
    return f'"{column}" has {counted(spellings, "other spelling")} of the same values, merged.'


@note("households-within-areas")
def households_within_areas(table: str, column: str, areas: list[str]) -> Sentences:
    """Household numbers start again in each village or cluster."""
    return (
        f'{table}: the numbers in "{column}" start again in each {listed(areas)}, so a household is both together.',
        f"If not, pass {Keyword('ignore', areas[0])}.",
    )


@note("household-in-two-areas")
def household_in_two_areas(table: str, households: int, area: str) -> str:
    """The members of a few households differ in their village or cluster."""
    return f'{table}: the members of {counted(households, "household")} differ in "{area}".'


@note("results-by-values")
def results_by_values(table: str, columns: list[str]) -> Sentences:
    """A column was read as the results by its values, and not by its heading."""
    return (f"{table}: the column {listed(columns)} was read as the test results.", "See `status=`.")


@note("further-test")
def further_test(table: str, column: str, first: str, confirms: bool) -> Sentences:
    """A column was read as a retest or a confirmation."""
    return (
        f'{table}: "{column}" was read as a '
        + (f'confirmation, which overrules "{first}".' if confirms else f'further test, beside "{first}".'),
        "If it is not, pass `status=`.",
    )


@note("result-checkboxes")
def checkboxes(table: str, columns: list[str]) -> str:
    """The result is a checkbox for each answer."""
    return f"{table}: {listed(columns)} were read as checkboxes. With no tick, nobody is tested."


@note("results-unread")
def results_unread(table: str, columns: list[str]) -> Sentences:
    """Further columns hold results, which were left out of people's statuses."""
    return (f"{table}: {listed(columns)} also holds results, which were not read as anyone's status.", "See `status=`.")


@note("no-results")
def no_results(table: str) -> Sentences:
    """No column of results was read."""
    return (f"{table}: no column of results was read, so everyone is untested.", "See `status=`.")


@note("all-positive")
def all_positive(table: str) -> str:
    """Everyone in the table of people is positive."""
    return f"{table}: everyone listed is positive."


@note("case-list")
def case_list(table: str, cases: int) -> Sentences:
    """A list of cases has no results, so they were read as positive."""
    return (
        f"{table} has no column of the cases' own results, so its {counted(cases, 'case')} were read as positive.",
        'If they are not, add such a column, or pass `status="none"`.',
    )


@note("roles-as-results")
def roles_as_results(table: str, column: str, cases: list[str]) -> Sentences:
    """A column that tells cases from contacts was read as the results."""
    return (
        f'{table} has no column of results, so those whose "{column}" is {listed(cases)} are positive, and the others '
        "untested.",
        "See `status=`.",
    )


@note("infectees-positive")
def infectees(table: str, column: str) -> Sentences:
    """Everyone who is named as infected by another was read as positive."""
    return (f'{table}: everyone in "{column}" was read as positive.', "See `status=`.")


@note("index-cases-found")
def index_cases_found(cases: int, column: str, value: str) -> Sentences:
    """A column marks the case through whom each group was enrolled."""
    return (
        f"Each group was enrolled through a case, so the {counted(cases, 'person', 'people')} whose "
        f'"{column}" is "{value}" were read as index cases, and the rest of each group as their contacts.',
        'See `index_case=`, or pass `design="survey"`.',
    )


@note("index-cases-not-positive")
def index_cases_not_positive(cases: int, column: str) -> str:
    """Some index cases have no positive result."""
    return f'{counted(cases, "index case")} in "{column}" had no positive result.'


@note("covariate-blank")
def covariate_blank(column: str, rows: int, of_contacts: bool) -> str:
    """A covariate's blanks count as its average."""
    return (
        f'"{column}" is blank for '
        + (counted(rows, "contact") if of_contacts else counted(rows, "person", "people"))
        + ", taken as the average."
    )


@note("covariate-varies")
def covariate_varies(table: str, column: str) -> str:
    """A column differs between one person's rows, and is no covariate."""
    return f'{table}: a person\'s rows differ in "{column}", which is therefore no covariate.'


@note("covariate-unreadable")
def covariate_unreadable(column: str, fault: str) -> str:
    """A column of the contacts could not be read, and is no covariate."""
    return f'"{column}" is no covariate. {fault or "Two differing columns have that name."}'


@note("units-converted")
def units_converted(column: str, unit: str) -> str:
    """A column mixes units, and was converted to one."""
    return f'"{column}" has several units, and was converted to {unit}.'


@note("bands-as-numbers")
def bands_as_numbers(column: str, numbers: dict[str, float]) -> str:
    """Bands and bounds among exact numbers were read as numbers."""
    return (
        f'"{column}" has bands or bounds among its numbers, and took '
        + ", ".join(f'"{text}" as {number:g}' for text, number in list(numbers.items())[:4])
        + (", ..." if len(numbers) > 4 else ".")
    )


@note("missing-codes")
def missing_codes(column: str, codes: list[str], rows: int) -> Sentences:
    """Numbers such as 999, far from the rest, were read as unknown."""
    return (
        f'"{column}" holds {listed(codes)} in {counted(rows, "row")}, read as unknown.',
        "If that is no code for a missing value, pass `missing=[]`.",
    )


@note("leakage-left-out")
def leakage_left_out(column: str, why: str, keyword: str) -> Sentences:
    """A column follows from the result (target leakage), and is no covariate."""
    return (
        f'"{column}" is no covariate, since {why}.',
        f"If it is known before a test, name it in {Keyword(keyword)}.",
    )


@note("leakage-kept")
def leakage_kept(column: str, why: str) -> str:
    """A covariate that was asked for follows from the result."""
    return f'"{column}" is a covariate as asked, but {why}, so a fit will seem better than it is.'


@note("dates-doubtful")
def dates_doubtful(table: str, column: str, cell: str, fault: str, rows: list[int]) -> str:
    """Some dates cannot be right, or lie after the day of the decision."""
    return f'{table}, row {rows[0]}, column "{column}": "{cell}" {fault}.' + (
        f" The same holds for {counted(len(rows) - 1, 'other row')} "
        f"({', '.join(map(str, rows[1:6]))}{', ...' * (len(rows) > 6)})."
        if rows[1:]
        else ""
    )


@note("test-dates-unread")
def test_dates_unread(fault: str) -> Sentences:
    """The tests' dates could have the day or the month first, and were not read."""
    return (f"{fault} Until that is settled the tests have no dates, which only a retest needs.", "See `date_order=`.")


@note("icpsr-rows")
def icpsr_rows(kept: int, rows: int, repeats: int, absent: int) -> str:
    """What was kept of ICPSR study 22140."""
    return (
        f"{kept:,} of {rows:,} rows kept: sexual ties between two people with known results."
        + f" {counted(repeats, 'later row')} for the same person left out." * bool(repeats)
        + f" {counted(absent, 'person', 'people')} absent from the people file, with unknown covariates." * bool(absent)
    )


@note("today-changes-nothing")
def today_changes_nothing() -> Sentences:
    """A day of decision was given, and the files have no dates."""
    return "The files have no dates of onsets, tests or exposures.", "So `today=` changes nothing."
