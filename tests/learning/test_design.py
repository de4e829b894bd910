"""What a formula means, and that a fit does not depend on how its columns happen to be coded."""

import json
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import patsy
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

import afeg
from learning import io
from learning.design.encoding import Number
from learning.design.formula import parsed
from learning.design.frames import Frame, outlier
from learning.models.formula_terms import FormulaTerms
from runtime.notes import codes

pytestmark = pytest.mark.filterwarnings("ignore::afeg.FitWarning")
FIXTURES = Path(__file__).parents[1] / "fixtures"
N = 400
PAIRS = np.arange(N).reshape(-1, 2)
LISTS = np.stack((np.arange(N - 40) % 40, np.arange(40, N)), axis=1)


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "age": rng.integers(18, 70, N),
            "bmi": rng.normal(26, 4, N),
            "year": rng.integers(0, 4, N),
            "smoker": rng.random(N) < 0.4,
            "ward": rng.choice(["east", "north", "west"], N),
        }
    )


@pytest.fixture(scope="module")
def results(table):
    log_odds = -1 + 0.03 * (table.age - 40) + 0.25 * (table.bmi - 26) + (table.ward == "west") + 0.7 * table.smoker
    return (np.random.default_rng(1).logistic(size=N) < log_odds).to_numpy(int)


def as_read(table, results, **options):
    """Through the reader, which keeps booleans as text."""
    ids = np.array([f"p{number}" for number in range(len(table))])
    people = table.assign(id=ids, status=np.array(["negative", "positive", ""])[results])
    contacts = pd.DataFrame(ids[PAIRS], columns=["source", "target"])
    return afeg.read_survey(people, contacts, design="survey", **options)


def matrix_of(text, survey):
    terms = FormulaTerms.learn(afeg.Formula(text), *Frame.of_survey(survey))
    terms = io.decode(FormulaTerms, json.loads(json.dumps(io.encode(terms))))
    return terms.terms["people"].matrix(Frame.of_survey(survey, terms.encoding, terms.contact_encoding)[0])


def span_of(matrix):
    """The projection onto its columns."""
    left, values, _ = np.linalg.svd(matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300), full_matrices=False)
    left = left[:, values > 1e-9]
    return left @ left.T


NAMES = [
    "n",
    "I",
    "a b",
    "in",
    "x.y",
    "é+ü",
    "log",
    "C(a)",
    "it's",
    "2nd",
    "lambda",
    "df",
    "{}",
    "a:b",
    'q"',
    "#",
    "TRUE",
    "a`b",
]
NUMBERS = [
    "{}",
    "np.log({})",
    "center({})",
    "scale({})",
    "I({}**2)",
    "I({} > 30)",
    "bs({}, df=4)",
    "bs({}, knots=[45, 30])",
]
FACTORS = {
    "age": [*NUMBERS, "cr({}, df=3)"],
    "year": ["{}", "C({})", "I({} == 2)"],
    "smoker": ["{}", "I({} == True)", "I({} * 2)", "C({})"],
    "ward": ["{}", "C({})", "I({} == 'west')", "C({}, Treatment('west'))"],
}
DTYPES = {
    "age": ["int64", "float32", "Int64", "object"],
    "year": ["int8", "float64", "UInt8"],
    "smoker": ["bool", "boolean", "object"],
    "ward": ["object", "string", "category"],
}
SHAPES = ["a + b + c", "a * b", "(a + b + c)**2", "a / b + c", "0 + a + b", "a * b - a:b + c", "a + (b + c):a - 1"]


@pytest.mark.parametrize("seed", range(40))
def test_random_formulas_dtypes_and_names_give_patsys_column_space(table, results, seed):
    rng = np.random.default_rng(seed)
    columns, names = rng.choice(list(FACTORS), 3, replace=False).tolist(), rng.choice(NAMES, 3, replace=False).tolist()
    patterns, shape = [rng.choice(FACTORS[column]) for column in columns], rng.choice(SHAPES)

    def written(names):
        factors = dict(zip("abc", map(str.format, patterns, names), strict=True))
        return "".join(factors.get(sign, sign) for sign in shape)

    given = pd.DataFrame({n: table[c].astype(rng.choice(DTYPES[c])) for n, c in zip(names, columns, strict=True)})
    text = written("`{}`".format(name.replace("`", "\\`")) for name in names)
    survey = afeg.Survey.from_arrays(PAIRS, results, given) if seed % 2 else as_read(given, results, covariates=names)
    # patsy takes a truth value for a category, which matters where it is multiplied. In afeg it is 0 or 1.
    patterns = [f"I(1.0 * {own})" if "==" in own or ">" in own else own for own in patterns]
    plain = table.astype({"ward": object} | ({"smoker": int} if seed % 2 else {}))
    assert_allclose(span_of(matrix_of(text, survey)), span_of(patsy.dmatrix(written(columns), plain)), atol=1e-7)


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("I(smoker == True)", lambda t: t.smoker),
        ("I(smoker == FALSE)", lambda t: ~t.smoker),
        ("I(smoker * age)", lambda t: t.smoker * t.age),
        ("I(age > 50 & smoker)", lambda t: (t.age > 50) & t.smoker),
        ("I(!smoker | age <= 30 & ward == 'east')", lambda t: ~t.smoker | ((t.age <= 30) & (t.ward == "east"))),
        ("I((smoker & year) > 0.5)", lambda t: t.smoker & (t.year > 0)),
        ("I(-age^2 / 1e+2)", lambda t: -(t.age**2) / 100),
        ("I(ward %in% c('east', 'west'))", lambda t: t.ward != "north"),
        ("I(year == '2')", lambda t: t.year == 2),
        ("center(`n`)", lambda t: t.age - t.age.mean()),
    ],
)
def test_an_expression_means_what_it_means_in_r(table, results, text, meaning):
    survey = as_read(table.assign(n=table.age), results)
    assert_allclose(matrix_of(text, survey)[:, 1], meaning(table).to_numpy(float), atol=1e-12)


@pytest.mark.parametrize(
    ("text", "terms"),
    [
        ("((a + b + c)**9)**9", "1 a b c a:b a:c b:c a:b:c"),
        ("(a + b)^2 - 1 - a", "b a:b"),
        ("a / (b + c)", "1 a a:b a:c"),
        ("a + b %in% a", "1 a b:a"),
        ("~ 0 + a:b + b:a", "a:b"),
    ],
)
def test_terms_expand_as_in_r(text, terms):
    assert [":".join(factor.text for factor in term) or "1" for term in parsed(text)] == terms.split()


def test_a_formula_of_too_many_terms_is_refused_before_it_is_expanded(write):
    huge = "(({})**9)**9".format("+".join(f"x{number}" for number in range(40)))
    with pytest.raises(afeg.TooLargeError):
        afeg.Formula(huge)
    document = json.loads((FIXTURES / "formula-model-3.json").read_text())
    with pytest.raises(afeg.AfegError, match="damaged"):
        afeg.Model.load(write("m.json", json.dumps(document | {"formula": {"people": huge, "contacts": None}})))


def test_knots_are_sorted_and_checked(table, results):
    survey = afeg.Survey.from_arrays(PAIRS, results, table)
    assert_allclose(
        matrix_of("bs(age, knots=[50, 30])", survey), patsy.dmatrix("bs(age, knots=[30, 50])", table), 0, 1e-12
    )
    for text, cause in [("bs(age, knots=[30, 500])", "18 to 69"), ("poly(year, 4)", "at least 5 different values")]:
        with pytest.raises(afeg.AfegError, match=cause):
            matrix_of(text, survey)


@pytest.mark.parametrize("damage", [lambda state: state.pop("knots"), lambda state: state["knots"].pop(4), dict.clear])
def test_a_file_with_a_missing_knot_is_damaged(write, damage):
    document = json.loads((FIXTURES / "formula-model-3.json").read_text())
    damage(document["terms"]["people"]["factors"][0]["states"]["bs(age, df=4)"])
    with pytest.raises(afeg.AfegError, match="damaged"):
        afeg.Model.load(write("m.json", json.dumps(document)))


def test_a_spline_is_a_curve_and_says_when_it_is_extrapolated():
    model = afeg.Model.load(FIXTURES / "formula-model-3.json")
    curve = model.curves()
    ages = afeg.Survey.from_arrays([], [-1] * (len(curve) + 1), {"age": [*curve.value, 80], "sex": "F"})
    mrf, notes = model.mrf_and_notes(ages)
    assert_allclose(np.diff(mrf.unary[:-1, 1]), np.diff(curve.estimate), atol=1e-12)
    assert [(own.code, own.fields["count"]) for own in notes] == [("spline-extrapolated", 1)]


def test_a_categoricals_order_gets_a_note(table, results):
    ordered = table.assign(ward=pd.Categorical(table.ward, ["west", "east", "north"]))
    for survey in (as_read(ordered, results), afeg.Survey.from_arrays(PAIRS, results, ordered)):
        assert [own.fields["first"] for own in survey.notes if "category-order" in codes([own])] == ["west"]
    assert "category-order" not in codes(as_read(table.astype({"ward": "category"}), results).notes)


def test_a_pair_term_can_sum_both_ends(table, results):
    survey = afeg.Survey.from_arrays(PAIRS, results, table)
    model = afeg.fit(survey, afeg.Formula("1", "sum(age) + sum(ward) + offset(same(ward))"), penalty=1)
    first, second = (table.iloc[end].reset_index() for end in PAIRS.T)
    sums = [1.0 * (first.ward == level) + (second.ward == level) for level in ("north", "west")]
    expected = np.column_stack((np.ones(N // 2), first.age + second.age, *sums)) @ model.coefficients[1:]
    assert_allclose(model.mrf(survey).pairwise[:, 1, 1], expected + (first.ward == second.ward))


def test_a_traced_formula_can_say_who_infects_whom(table, results, tmp_path):
    survey = afeg.Survey.from_arrays(LISTS, np.append([1] * 40, results[40:]), table, design="traced")
    formula = afeg.Formula("age + ward + offset(bmi / 10)", "age:namer(age) + ward:namer(smoker)")
    afeg.fit(survey, formula, penalty=1).save(tmp_path / "m.json")
    model = afeg.Model.load(tmp_path / "m.json")
    namer, own = (table.iloc[end].reset_index() for end in LISTS.T)
    wards = [own.ward == level for level in ("east", "north", "west")]
    columns = np.ones(len(own)), own.age, *wards[1:], own.age * namer.age, *(ward * namer.smoker for ward in wards)
    assert_allclose(model.log_odds(survey), np.column_stack(columns) @ model.coefficients + own.bmi / 10)


def test_the_table_and_vcov_are_those_of_a_logistic_regression_with_an_offset(table, results):
    survey = afeg.Survey.from_arrays([], results, table)
    model = afeg.fit(survey, afeg.Formula("age + ward + offset(bmi / 4)", "0"), penalty=0)
    peer = sm.GLM(results, patsy.dmatrix("ward + age", table)[:, [0, 3, 1, 2]], sm.families.Binomial(), table.bmi / 4)
    peer, ours = peer.fit(), model.table(level=0.8)
    assert_allclose(ours[["estimate", "p_value"]], np.c_[peer.params, peer.pvalues], rtol=1e-3, atol=1e-6)
    assert_allclose(ours[["low", "high"]], peer.conf_int(0.2), rtol=1e-3)
    assert_allclose(model.vcov(), peer.cov_params(), rtol=1e-3, atol=1e-6)


def test_vcov_follows_the_table_of_the_default_models(fitted):
    for model in (fitted, afeg.fit(afeg.demo_tracing(0, 1, 200, generations=3), penalty=1)):
        table, vcov = model.table(), model.vcov()
        assert vcov.index.tolist() == vcov.columns.tolist() == list(zip(table.part, table.term, strict=True))
        assert_allclose(np.diag(vcov), table.std_error**2)
        assert "p_value" not in table
    assert "naming" in vcov.index
    drawn = np.array([model.table().estimate for model in fitted.draws(300)])
    assert_allclose(np.corrcoef(drawn.T), fitted.vcov() / np.outer(*[fitted.table().std_error] * 2), atol=0.25)


@pytest.mark.parametrize("penalty", [0, "auto"])
@pytest.mark.parametrize("text", ["year + I(year**2)", "poly(year, 3, raw=True)", "ward * year"])
def test_a_standard_error_does_not_depend_on_the_origin(table, results, text, penalty):
    surveys = [afeg.Survey.from_arrays(PAIRS, results, table.assign(year=table.year + start)) for start in (0, 2018)]
    near, far = (afeg.fit(survey, afeg.Formula(text), penalty=penalty) for survey in surveys)
    assert_allclose(*(model.table()[["estimate", "std_error"]][-2:] for model in (far, near)), rtol=5e-3)
    assert_allclose(far.mrf(surveys[1]).unary, near.mrf(surveys[0]).unary, atol=2e-3)


@pytest.mark.parametrize("design", ["survey", "traced"])
@pytest.mark.parametrize(
    ("text", "penalty"),
    [(None, 0), (None, "auto"), ("age + smoker + ward", "auto"), ("age * ward + smoker + I(age**2)", 0)],
)
def test_recoding_leaves_the_chances_as_they_were(table, results, design, text, penalty):
    rng = np.random.default_rng(len(str(text)) + len(design))
    known = np.where(rng.random(N) < 0.8, results, -1)
    known[:40] = 1 if design == "traced" else known[:40]
    # With two levels tied as the commonest, their names choose the default model's reference.
    seen = np.flatnonzero(known >= 0)[: (known >= 0).sum() // 6 * 6]
    known[np.setdiff1d(np.arange(N), seen)] = -1
    plain = table[["age", "smoker", "ward"]].copy()
    plain.loc[seen, "ward"] = np.tile(["east", "north", "west"], len(seen) // 3)
    recoded = pd.DataFrame(
        {
            "age": rng.uniform(1900, 2000) - plain.age * rng.uniform(0.1, 12),
            "smoker": rng.uniform(1, 9) - plain.smoker * rng.uniform(1, 9),
            "ward": plain.ward.map({"east": "z", "north": "y", "west": "x"}),
        }
    )

    def chances(columns, order):
        pairs = rng.permutation(np.argsort(order)[PAIRS if design == "survey" else LISTS])
        survey = afeg.Survey.from_arrays(pairs, known[order], columns.iloc[order], design=design)
        model = afeg.fit(survey, text and afeg.Formula(text), penalty=penalty)
        return afeg.oracle_for(model.mrf(survey)).marginals(survey.known)[np.argsort(order), 1]

    assert_allclose(chances(recoded, rng.permutation(N)), chances(plain, np.arange(N)), atol=1e-3)


@pytest.mark.parametrize("tested", [True, False])
def test_a_mistyped_number_is_named_and_costs_the_default_list_little(table, results, tested):
    known = np.where(np.arange(N) % 4 < 2, results, -1)
    row = np.flatnonzero((results == 0) & ((known >= 0) == tested))[0]
    mistyped = as_read(table.assign(bmi=table.bmi.where(np.arange(N) != row, 2530)), known)
    model = afeg.fit(mistyped)
    for notes in (model.summary.warnings, afeg.fit(mistyped, afeg.Formula("bmi")).summary.warnings):
        assert [own.fields["cells"] for own in outlier.among(notes)] == [{f'"p{row}"': 2530}]
    clean, wild = afeg.recommend(as_read(table, known), top=50), afeg.recommend(mistyped, model, top=50)
    assert results[wild.people].sum() > 0.9 * results[clean.people].sum()
    assert f"p{row}" not in model.to_json()
    assert "outliers-in-fit" in codes(io.decode(afeg.Model, json.loads(model.to_json())).summary.warnings)


def test_a_long_tail_or_a_second_group_is_no_outlier():
    rng = np.random.default_rng(0)
    second_group = np.append(rng.normal(10, 1, 900), rng.normal(100, 5, 100))
    mostly_zero = np.append(np.zeros(970), rng.integers(5, 40, 30))
    for values in (rng.exponential(size=1000), rng.poisson(0.3, 1000) * 1.0, second_group, mostly_zero):
        assert not Number.learn("x", pd.Series(values)).outliers(values).any()
        spoilt = np.append(values, [9999.0] * 20)
        assert Number.learn("x", pd.Series(spoilt)) == Number.learn("x", pd.Series(values))


def test_a_file_is_of_format_4_only_where_format_3_cannot_express_it(table, results):
    survey = as_read(table, results)
    versions = {"bs(age, df=4) * ward + I(ward == 'east')": 3, "I(smoker * age)": 4, "offset(age / 99)": 4}
    for text, version in versions.items():
        terms = FormulaTerms.learn(afeg.Formula(text), *Frame.of_survey(survey))
        model = afeg.FormulaModel(coefficients=np.zeros(terms.design.size), terms=terms)
        assert json.loads(model.to_json())["format_version"] == version


def test_a_model_file_of_format_4_opens_whole():
    model = afeg.Model.load(path := FIXTURES / "formula-model-4.json")
    assert json.loads(model.to_json()) == json.loads(path.read_text())
    base, by_age, contact, by_sum = model.coefficients
    mrf = model.mrf(afeg.Survey.from_arrays([[0, 1]], [-1, -1], {"age": [30, 50]}))
    assert_allclose(mrf.unary[:, 1], base + by_age * np.array([900, 2500]) + [0.3, 0.5])
    assert mrf.pairwise[0, 1, 1] == pytest.approx(contact + 80 * by_sum)


def test_a_new_field_of_the_summary_is_stored_with_no_more_code(fitted):
    @dataclass(frozen=True)
    class Longer(type(fitted.summary)):
        moves: tuple[tuple[str, float], ...] = ()

    stored = io.encode(fitted.summary)
    assert io.encode(io.decode(Longer, stored)) == stored
    moved = replace(io.decode(Longer, stored), moves=(("age", 0.5),))
    assert io.decode(Longer, json.loads(json.dumps(io.encode(moved)))) == moved


def test_a_traced_model_can_be_perturbed():
    model = afeg.TracedModel([-2.0, 0.0, 1.0], 1.5)
    moved = np.array([afeg.perturb(model, 0.5, seed).estimates().vector for seed in range(200)])
    assert_allclose(np.abs(moved - [-2, 0, 1, 1.5]).max(axis=0), [1, 0, 0.5, 0.75], rtol=0.05)
