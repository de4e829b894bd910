"""The pages, in headless Chromium."""

import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

import afeg
from runtime.wording import chance
from tests.shared_data import shared

HOSTILE = '</script><img src=x onerror="document.title=1">$^$'
FLAGS = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]


@pytest.fixture
def opened(tmp_path):
    """Opens a result's report at phone width. No page may log an error, make a request or scroll sideways."""
    program = os.environ.get("CHROMIUM") or shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("Chromium is not installed; put it on PATH or name it in CHROMIUM")
    faults = []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)

        def opened(result):
            afeg.write_report(result, path := tmp_path / "report.html")
            page = browser.new_page(viewport={"width": 375, "height": 700})
            page.on("console", lambda message: faults.append(message.text))
            page.on("pageerror", lambda error: faults.append(error))
            page.on("request", lambda asked: asked.url.startswith(("data:", path.as_uri())) or faults.append(asked.url))
            page.goto(path.as_uri())
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
            assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
            return page

        yield opened
        browser.close()
    assert faults == []


@pytest.mark.parametrize("source", ["simulated", "vo"])
def test_each_report_opens_with_its_finding_and_a_person_can_be_chosen(opened, campaign, source):
    survey = (
        campaign
        if source == "simulated"
        else afeg.read_survey(shared("data/vo/people.csv"), shared("data/vo/contacts.csv"))
    )
    worklist = afeg.recommend(survey, by="sex")
    page = opened(worklist)
    assert page.inner_text(".finding") == worklist.finding
    page.get_by_role("button", name=worklist.entries[2].id).click()
    assert page.inner_text("#chosen") == worklist.entries[2].id
    drawn = page.locator("#network title").all_text_contents()
    assert drawn[0] == f"{worklist.entries[2].id}: untested, chance {chance(worklist.entries[2].probability)}"
    assert opened(worklist.model).locator("#effects tbody tr").count() == len(worklist.model.effects)
    page = opened(afeg.evaluate(survey, splits=1, penalty=1, method="pseudo-likelihood", by="sex", batch=5))
    assert page.locator("img").count() == 2


def test_a_spline_is_drawn_as_a_curve_and_not_as_odds_ratios(opened, campaign):
    page = opened(afeg.fit(campaign, afeg.Formula("bs(age, df=4) + sex"), penalty=1))
    assert page.locator("#curves figcaption").all_text_contents() == ["bs(age, df=4)"]
    assert page.locator("#effects .term").all_text_contents() == ["positive contact", "sex[T.M]"]


@pytest.mark.wording
def test_users_text_stays_text_and_approximation_is_declared(opened):
    survey = afeg.Survey.from_arrays(
        [[0, 1], [1, 2], [0, 2]], [-1, -1, -1, 1, 0], {HOSTILE: [HOSTILE, "b"] * 2 + ["c"]}
    )
    survey = replace(survey, ids=np.array([HOSTILE + str(number) for number in range(5)], object), notes=(HOSTILE,))
    page = opened(afeg.recommend(survey, afeg.Model.from_prevalence(0.1, 3), backend="loopy-bp", by=HOSTILE))
    assert (page.inner_text("#chosen")[:-1], page.title(), page.locator("img").count()) == (
        HOSTILE,
        "Whom to test next",
        0,
    )
    assert "approximate" in page.inner_text(".caution")
    with pytest.warns(afeg.FitWarning):
        assert HOSTILE in opened(afeg.fit(survey)).inner_text("#effects")


def test_a_page_stays_small_with_a_hub_of_100000_contacts(opened, tmp_path):
    leaves = np.arange(1, 100_001)
    survey = afeg.Survey.from_arrays(np.stack((0 * leaves, leaves), axis=1), np.append(1, np.full(100_000, -1)))
    page = opened(afeg.recommend(survey, afeg.Model.from_prevalence(0.1, 3)))
    assert "99,985 more" in page.inner_text("#described")
    assert (tmp_path / "report.html").stat().st_size < 100_000
