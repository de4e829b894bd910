"""Not every value is a person, and not every row a contact."""

import pickle

import pytest

import afeg
from afeg.reading.unclear import UnclearError
from tests.afeg.reading.samples import FIVE, LINKS, NUMBERED, namings, refused, sketch
from tests.notes import noted


@pytest.mark.parametrize("cell", ["P2; P3", '"P2,P3"', "P2|P3", "P2 P3", "P2/P3", "P2 et P3", "\"['P2', 'P3']\""])
def test_each_id_in_a_cell_is_a_contact(opened, cell):
    survey = opened(FIVE, f"source,target,how / P1,{cell},home / P4,P5,work")
    assert (len(survey), namings(survey)) == (5, "P1>P2 P1>P3 P4>P5")
    assert survey.naming_attributes.how.tolist() == ["home", "home", "work"]


def test_a_name_with_a_comma_or_a_space_is_one_person(opened):
    survey = opened("id,result / Ab Cd,pos / Ef Gh,neg", 'source,target / Ab Cd,"Ij, Kl" / Ab Cd,Ef Gh / Ef Gh,Mn Op')
    assert survey.ids.tolist() == ["Ab Cd", "Ef Gh", "Ij, Kl", "Mn Op"]


@pytest.mark.parametrize(("first", "second"), [("1", "2"), ("A", "B"), ("K01", "K02")])
def test_numbers_that_restart_in_each_list_are_different_people(opened, first, second):
    survey = opened(FIVE, f"index,contact / P1,{first} / P1,{second} / P4,{first}")
    assert namings(survey) == f"P1>P1-{first} P1>P1-{second} P4>P4-{first}"


def test_partner_1_is_not_person_1(opened):
    assert namings(opened(NUMBERED, "index_id,partner_no / 1,1 / 1,2 / 4,1")) == "1>1-1 1>1-2 4>4-1"
    assert namings(opened(NUMBERED, "index_id,partner_id / 3,1 / 3,2 / 4,1", design="survey")) == "3>1 3>2 4>1"


def test_a_person_may_be_a_cluster_a_household_and_a_line(opened):
    survey = opened("grappe,ménage,ligne,résultat / 1,1,1,positif / 1,1,2,négatif / 1,2,1, / 2,1,1,positif / 2,1,2,")
    assert sketch(survey) == "1-1-1+ 1-1-2- 1-2-1? 2-1-1+ 2-1-2? | 1-1-1>1-1-2 2-1-1>2-1-2"
    assert survey.covariate_names == ()


def test_the_keys_cluster_parts_households_too(opened):
    assert namings(opened("hv001,hv002,hvidx / 1,1,1 / 1,1,2 / 2,1,1")) == "1-1-1>1-1-2"


def test_the_contacts_ids_are_joined_as_the_peoples_are(opened):
    people = "village,id,result / A,1,pos / A,2,neg / B,1,pos / B,2,"
    assert namings(opened(people, "village,source,target / A,1,2 / B,1,2")) == "A-1>A-2 B-1>B-2"
    assert namings(opened(people, "source_village,source,target_village,target / A,1,B,2")) == "A-1>B-2"
    assert namings(opened(people, "p,q,r,s / A,1,B,2", id="village,id", source="p,q", target="r,s")) == "A-1>B-2"
    with refused('by "id" alone, which starts again in each "village"'):
        opened(people, "source,target / 1,2")


def test_households_are_numbered_within_their_cluster(opened):
    people = "id,cluster,household / a,7,1 / b,7,1 / c,7,2 / d,8,1 / e,8,2 / f,8,2"
    assert namings(opened(people)) == "a>b e>f"
    assert len(opened(people, ignore="cluster").contacts) == 6


def test_one_slip_in_a_village_splits_no_household(opened):
    rows = [f"p{i},{'AB'[i >= 9]},{11 + i // 2}" for i in range(20)]
    survey = opened(" / ".join(["id,village,household", *rows]))
    assert len(survey.contacts) == 10
    assert noted(survey, "household-in-two-areas", households=1, area="village")


@pytest.mark.parametrize(
    "contacts",
    [
        "ID1,ID2,Distance / P1,P2,0.004 / P1,P3,0.012",
        "sample1,sample2,snps / P1,P2,3 / P1,P3,40",
        "snp-dists,P1,P2,P3,P4 / P1,0,3,40,5 / P2,3,0,41,7 / P3,40,41,0,9 / P4,5,7,9,0",
    ],
)
def test_genetic_distances_are_no_contacts(opened, contacts):
    with refused("distances...not contacts"):
        opened(FIVE, contacts)


def test_a_distance_may_describe_a_contact(opened):
    assert opened(FIVE, "source,target,distance / P1,P2,1.5 / P1,P3,2").contact_covariate_names == ("distance",)
    assert len(opened(FIVE, "ID1,ID2,Distance / P1,P2,0.004", ignore="distance").contacts) == 1


def test_places_are_no_people(opened):
    survey = opened(FIVE, "source,cible,type_cible / P1,P2,personne / P1,L1,lieu")
    assert (len(survey), namings(survey)) == (5, "P1>P2")
    people = "id,type,result / a,Person,pos / b,Person,neg / v,Venue,"
    assert sketch(opened(people, "source,target / a,v / v,b")) == "a+ b- | a>b"
    assert namings(opened(FIVE, "id,venue / P1,bar / P2,bar / P3,gym")) == "P1>P2"


def test_a_kind_of_contact_is_no_place(opened):
    assert namings(opened(FIVE, "index,contact,contact_type / P1,P2,household / P1,P3,school")) == "P1>P2 P1>P3"


def test_rs_powers_of_ten_are_the_numbers_they_stand_for(opened):
    assert sketch(opened("id,result / 1e+05,pos / 1200000,neg", "from,to / 100000,1.2e+06")) == (
        "100000+ 1200000- | 100000>1200000"
    )


@pytest.mark.parametrize("header", ["ResidentID,FacilityID", "Nº de caso,FacilityID", "label,FacilityID"])
def test_the_id_is_found_by_its_name_or_by_the_contacts(opened, header):
    assert sketch(opened(f"{header},result / a,F,pos / b,F,neg", "source,target / a,b")) == "a+ b- | a>b"


@pytest.mark.parametrize("header", ["case_id,infector", "id,recruiter", "contact,index_patient", "contato,caso"])
def test_the_one_who_named_comes_first(opened, header):
    assert namings(opened(FIVE, f"{header} / P2,P1 / P3,P1", design="survey")) == "P1>P2 P1>P3"


def test_a_flag_for_one_end_decides_the_direction(opened):
    assert namings(opened(FIVE, "x,y / P2,P1", source="y", design="survey")) == "P1>P2"


@pytest.mark.parametrize(
    ("people", "contacts", "expected"),
    [
        (FIVE, "P8,P9 / P1,P2 / P1,P3 / P4,P5", "P8>P9 P1>P2 P1>P3 P4>P5"),
        (NUMBERED, "20\t1\t2\tNUR\tNUR / 40\t1\t3\tNUR\tPAT", "1>2 1>3"),
        (NUMBERED, "1 2 1 / 1 3 2 / 4 5 1", "1>2 1>3 4>5"),
        (NUMBERED, "# A graph / # From\tTo / 1\t2 / 4\t5", "1>2 4>5"),
        (FIVE, "V1,V2 / P1,P2", "P1>P2"),
        (FIVE.partition(" / ")[2], LINKS, "P1>P2 P1>P3 P4>P5"),
    ],
)
def test_a_list_needs_no_header(opened, people, contacts, expected):
    survey = opened(people, contacts, design="survey")
    assert (namings(survey), survey.contact_covariate_names) == (expected, ())


@pytest.mark.parametrize(
    ("people", "option", "choices", "value"),
    [
        ("pid,person_id,household / 1,2,3", "id", ("pid", "person_id"), None),
        ("id,swab,blood,household / a,pos,neg,x", "status", ("swab", "blood", "swab,blood", "none"), None),
        ("id,result,household / a,odd,x", "status", ("positive", "negative", "untested", "declined"), "odd"),
        ('id,income,household / a,"1,200",x', "decimal", (".", ","), None),
    ],
)
def test_what_is_unclear_comes_with_its_choices(opened, people, option, choices, value):
    with pytest.raises(UnclearError) as caught:
        opened(people)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.option, error.choices, error.value) == (option, choices, value)
    assert isinstance(error, afeg.AfegError)


@pytest.mark.parametrize("mark", ["0", "999", "-1", "anonymous", "Unknown male"])
def test_a_placeholder_joins_nobody(opened, mark):
    survey = opened(NUMBERED, f"source,target / 1,2 / 3,{mark} / 4,{mark} / 4,5")
    assert (len(survey), namings(survey)) == (5, "1>2 4>5")


@pytest.mark.parametrize(
    "contacts",
    ["source,target / P1,P2 / P1,Market / P4,Market", "source,target,type / P1,P2,person-person / P1,V1,person-venue"],
)
def test_a_place_is_known_by_its_name_or_by_its_links_type(opened, contacts):
    survey = opened(FIVE, contacts)
    assert (len(survey), namings(survey)) == (5, "P1>P2")


def test_only_an_area_that_holds_whole_households_parts_them(opened):
    assert namings(opened("id,school,household / a,X,1 / b,Y,1 / c,X,2 / d,Y,2")) == "a>b c>d"
    assert namings(opened("id,study_site,household / a,X,1 / b,X,1 / c,X,2 / d,Y,1 / e,Y,2 / f,Y,2")) == "a>b e>f"


@pytest.mark.parametrize("header", ["case,contact_a,contact_b", "case,contacts,", "case,contact,contact"])
def test_contacts_side_by_side_need_no_numbers(opened, header):
    assert namings(opened(FIVE, f"{header} / P1,P2,P3 / P4,P5,")) == "P1>P2 P1>P3 P4>P5"
