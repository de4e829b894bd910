"""Clean simulated files, and the same values under other headings or beside a decoy."""

import csv
import itertools
import random

FOREIGN = ["Majibu", "namba", "tulos", "kod osoby", "结果", "номер", "kimlik", "q17", "var_b", "Spalte", "mtu", "wynik"]
OF_IDS = ["source", "target", "Contact", "Index", "from", "to", "case_id", "contact_id", "Venue", "household"]
OF_IDS += ["id", "Person ID", "participant_id", "person"]
MISLEADING = [*OF_IDS, "result", "status", "Test", "Referred by", "sex", "age", "date", "notes"]
SPELLINGS = [("negative", "positive"), ("Neg", "Pos"), ("Not detected", "Detected"), ("non réactif", "réactif")]
ENDS = [("source", "target"), ("from", "to"), ("case_id", "contact_id"), ("Index", "Contact"), ("id1", "id2")]
LAYOUTS = ("two files", "laboratory", "recruiter", "household", "listing")


class Files:
    """Ids are codes and results are words, so the values show what each column is. Tables are lists of columns."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        count, pattern = rng.randint(14, 30), rng.choice(["P{:02}", "KE-24-{:04}", "n{}"])
        ids = [pattern.format(number) for number in rng.sample(range(1, 99), count)]
        namer = {named: rng.randrange(4) for named in range(4, count)} | {4 + case: case for case in range(4)}
        results = [1] * 4 + rng.sample([1, 0, 0, -1, *rng.choices([1, 0, 0, -1], k=count - 8)], count - 4)
        words, self.layout = (*rng.choice(SPELLINGS), ""), LAYOUTS[seed % len(LAYOUTS)]
        own = [rng.choice(["id", "Person ID", "participant_id"]), ids]
        tested = [rng.choice(["result", "PCR result", "status", "hiv_result"]), [words[own] for own in results]]
        traits = [["sex", [*"FM", *rng.choices("FM", k=count - 2)]], ["age", rng.choices(range(3, 90), k=count)]]
        ends = [[ids[person] for person in end] for end in (namer.values(), namer)]
        links = [list(column) for column in zip(rng.choice(ENDS), ends, strict=True)]
        pairs = set(map(frozenset, zip(*ends, strict=True)))
        if self.layout == "two files":
            self.tables = [[own, *traits, tested], links]
        elif self.layout == "laboratory":
            days = [f"2024-03-{rng.randint(13, 28)}" for _ in ids]
            self.tables = [[own, *traits], [["patient_id", ids], ["sample_date", days], tested], links]
        elif self.layout == "recruiter":
            recruiters = [ids[namer[person]] if person in namer else "" for person in range(count)]
            self.tables = [[own, *traits, tested, [rng.choice(["recruiter", "Referred by"]), recruiters]]]
        elif self.layout == "household":
            homes = [f"H{namer.get(person, person)}" for person in range(count)]
            self.tables = [[own, ["household", homes], *traits, tested]]
            pairs = {frozenset((ids[a], ids[b])) for a in range(count) for b in range(a) if homes[a] == homes[b]}
        else:
            named = [[heading, [cells[person] for person in namer]] for heading, cells in (*traits, tested)]
            self.tables = [[["case_id", ends[0]], ["contact_id", ends[1]], *named]]
        self.truth = sorted(zip(ids, results, strict=True)), pairs

    def can_tell(self, heading, cells):
        """Not where numbers or codes stand under a heading for ids, and no other file contradicts that."""
        could_be_ids = any(map(str.isdigit, str(cells[-1])))
        return not (could_be_ids and heading in OF_IDS and (len(self.tables) == 1 or heading == "contact_id"))

    def rename(self, headings):
        table = self.rng.choice(self.tables)
        for column in self.rng.sample(table, self.rng.randint(1, 2)):
            free = [own for own in headings if (not own or own not in dict(table)) and self.can_tell(own, column[1])]
            column[0] = self.rng.choice(free)

    def foreign(self):
        self.rename(FOREIGN)

    def empty(self):
        self.rename([""])

    def misleading(self):
        self.rename(MISLEADING)

    def swapped(self):
        pairs = [pair for table in self.tables for pair in itertools.combinations(table, 2)]
        one, other = self.rng.choice(
            [(a, b) for a, b in pairs if self.can_tell(a[0], b[1]) and self.can_tell(b[0], a[1])]
        )
        one[0], other[0] = other[0], one[0]

    def decoy(self):
        """A column that is nothing, under a heading that says otherwise, which it may take from the true column."""
        rng, table = self.rng, self.rng.choice(self.tables)
        count = len(table[0][1])
        of_serials = ["Index", *["id"] * (self.layout != "household"), *["contact_id"] * (self.layout != "laboratory")]
        headings, cells = rng.choice([
            (["Contact", "Partner", "target", "Source"], rng.choices(["household", "work", "school"], k=count)),
            (["Contact", "Source", "Referred by"], rng.choices(["telefoni", "ziara", "barua"], k=count)),
            (["Contact", "contact_no"], [f"07{rng.randrange(10**8):08}" for _ in range(count)]),
            (of_serials, list(range(1, count + 1))),
            (["from", "to", "result"], [f"2024-02-{rng.randint(13, 28)}" for _ in range(count)]),
            (["Test", "status", "case", "household"], ["yes", "no", *rng.choices(["yes", "no"], k=count - 2)]),
            (["status", "result"], rng.choices(["active", "closed", "lost"], k=count)),
            (["Venue", "household"], rng.choices(["Clinic", "Mobile van", "Own home"], k=count)),
            (["Venue", "family"], rng.choices(["kliniki", "gari", "nyumbani"], k=count)),
        ])  # fmt: skip
        heading = rng.choice(headings)
        for column in table:
            column[0] = rng.choice(FOREIGN) if column[0].lower() == heading.lower() else column[0]
        table.insert(rng.randint(0, len(table)), [heading, cells])

    def write(self, folder):
        paths = [folder / f"{name}.csv" for name in "abc"[: len(self.tables)]]
        for path, table in zip(paths, self.tables, strict=True):
            with path.open("w", encoding="utf-8", newline="") as file:
                csv.writer(file).writerows(zip(*([heading, *cells] for heading, cells in table), strict=True))
        return paths


def read_as(survey):
    """What ``Files.truth`` is for a survey that was read."""
    results = sorted(zip(survey.ids.tolist(), survey.results.tolist(), strict=True))
    return results, {frozenset(pair) for pair in survey.ids[survey.contacts].tolist()}
