"""Small dated surveys, written as a user would."""

import io

import pandas as pd

import afeg

PEOPLE = """id,status,onset_date,test_date
case,positive,2025-03-01,2025-03-03
ill,positive,2025-03-05,2025-03-06
later,positive,2025-03-09,2025-03-06
well,negative,,2025-03-07
cold,negative,2025-03-04,2025-03-07
cough,negative,2025-03-07,2025-03-07
old,negative,,2025-02-10
waiting,,2025-03-10,
quiet,,,
"""
CONTACTS = """source,target,last_contact_date
case,ill,2025-03-02
case,later,2025-03-02
case,well,2025-03-01
case,cold,2025-03-02
case,cough,2025-03-02
case,old,2025-03-02
case,waiting,2025-03-02
case,quiet,2025-02-25
"""
ASSUMED = afeg.TracedModel.from_chance(0.2)


def table(text):
    return pd.read_csv(io.StringIO(text), dtype=str, na_filter=False)


def read(people=PEOPLE, contacts=CONTACTS, **options):
    return afeg.read_survey(table(people), table(contacts), **{"design": "traced", "today": "2025-03-12"} | options)


def by_id(survey, column=None):
    """A column, or the results, with None where unknown."""
    values = survey.results if column is None else survey.attributes[column]
    return {person: None if pd.isna(value) else value for person, value in zip(survey.ids, values, strict=True)}


def noted(survey_or_list, words):
    return [note for note in survey_or_list.notes if words in note]
