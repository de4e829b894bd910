"""One simulated tracing survey, written in many layouts, under many headings, among columns that could mislead."""

import random

import pandas as pd

RESULTS = ["result", "test_result", "PCR result", "Lab Result", "covid_test", "resultado", "Résultat", "swab", "pcr"]
SPELLINGS = [
    ("negative", "positive", ""),
    ("Neg", "Pos", "NA"),
    ("0", "1", ""),
    ("Not detected", "Detected", "not done"),
    ("négatif", "positif", "en attente"),
    ("FALSE", "TRUE", "NA"),
]
IDS = ["id", "person_id", "ParticipantID", "Patient No", "study_id", "record_id", "code", "uid"]
ENDS = [("source", "target"), ("from", "to"), ("case_id", "contact_id"), ("index", "contact"), ("id1", "id2")]
CASES = ["case_id", "index_id", "Index Case ID", "index_no", "Case No", "id_caso"]
NAMED = ["contact", "partner", "contacto"]


class Disguise:
    """No two people have the same age, which so tells who is who whatever becomes of the ids."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.cases = list(range(rng.randint(4, 7)))
        namers = [case for case in self.cases for _ in range(rng.randint(1, 4) + (case == 0))]
        self.namer = dict(enumerate(namers, len(self.cases)))
        self.everyone = [*self.cases, *self.namer]
        self.ages = rng.sample(range(5, 86), len(self.everyone))
        self.sexes = rng.choices(rng.choice(["FM", ("female", "male")]), k=len(self.everyone))
        results = [1, 0, 0, -1, *rng.choices([1, 0, 0, -1], k=len(namers) - 4)]
        self.results = [1] * len(self.cases) + rng.sample(results, len(results))
        self.words, self.result = rng.choice(SPELLINGS), rng.choice(RESULTS)
        pattern = rng.choice(["P{:02}", "{}", "10{:02}", "KE-24-{:04}"])
        numbers = list(range(1, len(self.everyone) + 1))
        self.ids = [pattern.format(n) for n in (numbers if rng.random() < 0.5 else rng.sample(numbers, len(numbers)))]
        self.layout = rng.choice([self.two_files, self.laboratory, self.recruiter, self.listing, self.cases_apart] * 2
                                 + [self.side_by_side, self.roster])  # fmt: skip
        self.tables = self.layout()

    @property
    def truth(self):
        pairs = {frozenset((self.ages[named], self.ages[namer])) for named, namer in self.namer.items()}
        return sorted(zip(self.ages, self.results, strict=True)), pairs

    def traits(self, people, prefix=""):
        return {f"{prefix}sex": [self.sexes[p] for p in people], f"{prefix}age": [self.ages[p] for p in people]}

    def decoys(self, count):
        choices = self.rng.choices
        columns = {
            "symptoms": choices(["yes", "no"], k=count),
            "vaccinated": choices("01", k=count),
            "same_household": choices(["Y", "N"], k=count),
            "distance_km": [round(self.rng.uniform(0, 9), 1) for _ in range(count)],
            "phone": [f"07{self.rng.randrange(10**8):08}" for _ in range(count)],
            "test_site": choices(["clinic", "home", "mobile"], k=count),
            "marital_status": choices(["single", "married"], k=count),
            "interviewer": choices("123", k=count),
            "rooms": choices("1234", k=count),
            "row": range(1, count + 1),
        }
        return dict(self.rng.sample(sorted(columns.items()), self.rng.randint(0, 3)))

    def tests(self, people, prefix=""):
        """In one column, with a retest, with a confirmation, or as checkboxes."""
        rng, name, results = self.rng, prefix + self.result, [self.results[p] for p in people]
        style = rng.choice(["one"] * 4 + ["retest", "confirmation", "boxes"])
        if style == "boxes":
            boxes = {"positive": 1, "negative": 0}
            return {f"{prefix}result___{word}": [int(own == n) for own in results] for word, n in boxes.items()}
        columns = {name: results}
        if style == "retest":
            first = [0 if own == 1 and rng.random() < 0.4 else own for own in results]
            second = [own if early == 0 else -1 for own, early in zip(results, first, strict=True)]
            columns = {name: first, prefix + rng.choice(["retest", "repeat_test", "second_swab", "day7_pcr"]): second}
        if style == "confirmation":
            first = [1 if own == 0 and rng.random() < 0.3 else own for own in results]
            second = [own if early == 1 else -1 for own, early in zip(results, first, strict=True)]
            columns = {name: first, prefix + rng.choice(["confirmatory_test", "confirmation", "conf_result"]): second}
        return {heading: [self.words[own] for own in cells] for heading, cells in columns.items()}

    def people(self, tested=True):
        order = self.everyone if self.rng.random() < 0.5 else self.rng.sample(self.everyone, len(self.everyone))
        columns = self.traits(order) | self.decoys(len(order)) | (self.tests(order) if tested else {})
        return {self.rng.choice(IDS): [self.ids[p] for p in order]} | columns, order

    def pairs(self, pairs):
        ends = zip(self.rng.choice(ENDS), zip(*pairs, strict=True), strict=True)
        return {heading: [self.ids[p] for p in people] for heading, people in ends}

    def links(self):
        serial = {self.rng.choice(["link_id", "no", "row"]): range(1, len(self.namer) + 1)}
        return (serial if self.rng.random() < 0.3 else {}) | self.pairs([pair[::-1] for pair in self.namer.items()])

    def two_files(self):
        return {"people": self.people()[0], "contacts": self.links()}

    def laboratory(self):
        tests = [(p, 0) for p in self.everyone if self.results[p] >= 0 and self.rng.random() < 0.3]
        tests += [(p, own) for p, own in enumerate(self.results) if own >= 0]
        people = self.people(tested=False)[0]
        extract = {
            self.rng.choice(["sample_id", "lab_no", "accession"]): range(1, len(tests) + 1),
            self.rng.choice([next(iter(people)), "patient_id"]): [self.ids[p] for p, _ in tests],
            self.result: [self.words[own] for _, own in tests],
        }
        others = [("contacts", self.links()), (self.rng.choice(["lab", "extract"]), extract)]
        return {"people": people} | dict(self.rng.sample(others, 2))

    def recruiter(self):
        people, order = self.people()
        heading, blank = (
            self.rng.choice(["index_case", "named_by", "source_id", "infector"]),
            self.rng.choice(["", "NA"]),
        )
        return {"people": people | {heading: [self.ids[self.namer[p]] if p in self.namer else blank for p in order]}}

    def roster(self):
        pairs = [(case, p) for case in self.cases for p in self.namer]
        answers = [("no", "yes")[self.namer[p] == case] for case, p in pairs]
        heading = self.rng.choice(["had_contact", "met", "answer", "close", "exposed"])
        return {"people": self.people()[0], "contacts": self.pairs(pairs) | {heading: answers}}

    def named(self, heading):
        """With ids of the cases' series, of their own, from 1 under each case, or none."""
        word, namers = self.rng.choice(NAMED), list(self.namer.values())
        ids = self.rng.choice([
            [self.ids[p] for p in self.namer],
            range(1, len(namers) + 1),
            [namers[: place + 1].count(namer) for place, namer in enumerate(namers)],
            None,
        ])  # fmt: skip
        prefix = f"{word}_" if ids is None or self.rng.random() < 0.5 else ""
        columns = {heading: [self.ids[p] for p in namers]}
        columns |= {} if ids is None else {f"{word}_{self.rng.choice(['id', 'no'])}": ids}
        return columns | self.traits(self.namer, prefix) | self.decoys(len(namers)) | self.tests(self.namer, prefix)

    def listing(self):
        return {"listing": self.named(self.rng.choice(CASES)) | self.traits(self.namer.values(), "index_")}

    def case_list(self, heading):
        return {heading: [self.ids[p] for p in self.cases]} | self.traits(self.cases) | self.decoys(len(self.cases))

    def cases_apart(self):
        heading = self.rng.choice(CASES)
        return {self.rng.choice(["cases", "index", "register"]): self.case_list(heading), "named": self.named(heading)}

    def side_by_side(self):
        columns, blank = self.case_list(self.rng.choice(CASES)), self.rng.choice(["", "NA", "-", "."])
        word, pattern = self.rng.choice(NAMED), self.rng.choice(["{0}{1}_{2}", "{0}_{2}_{1}", "{0} {1} {2}"])
        lists = [[p for p, namer in self.namer.items() if namer == case] for case in self.cases]
        for slot in range(5):
            for name, cells in (("age", self.ages), ("result", [self.words[own] for own in self.results])):
                columns[pattern.format(word, slot + 1, name)] = [
                    cells[own[slot]] if slot < len(own) else blank for own in lists
                ]
        return {"index_cases": columns}

    def write(self, folder):
        separator = self.rng.choice(",;\t")
        for name, columns in self.tables.items():
            pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False, sep=separator)
        return [folder / f"{name}.csv" for name in self.tables]


def unmasked(survey):
    """What ``Disguise.truth`` is for a survey that was read."""
    columns = survey.attributes.filter(regex="(^|[ _])age$").select_dtypes("number")
    ages = columns.max(axis=1).fillna(-1).to_numpy()
    pairs = {frozenset(pair) for pair in ages[survey.contacts].tolist()}
    return sorted(zip(ages.tolist(), survey.results.tolist(), strict=True)), pairs
