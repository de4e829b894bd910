"""The words of column headings that are understood, in English, French, Spanish, Portuguese and German.

They have no case, accents or punctuation. A set of ``_WORDS`` is matched against each word of a heading, and a set of
``_NAMES`` against the whole of it. A heading only suggests a role, which the column's values can veto.
"""

import re


def any_of(text: str) -> frozenset[str]:
    """The words of a text, as a set."""
    return frozenset(text.split())


def _numbered(stems: str) -> frozenset[str]:
    """Each stem alone, and before or after a word for its number or code."""
    marks = ("id", *NUMBERING, *CODE_WORDS, "identifiant")
    links = ("", "de", "du", "del", "do", "da", "dela")
    after = {stem + mark for stem in stems.split() for mark in ("", *marks) if mark != "n"}
    return frozenset(after | {mark + link + stem for stem in stems.split() for mark in marks for link in links})


# Ids

LINKING = any_of("of the s de du d des del la le l el do da dos der von")
NUMBERING = any_of("no nr num number n numero nummer nro")
ID_WORDS = any_of("id ids uid uuid identifier identifiant identificador identificacion identificacao kennung")
CODE_WORDS = any_of("code codigo cod ref reference key")
PERSON_WORDS = any_of(
    "person personne persona pessoa personen patient paciente patienten participant participante teilnehmer client "
    "cliente subject respondent individual individu individuo people human"
)
ID_MARKS = ID_WORDS | CODE_WORDS | NUMBERING
ID_NAMES = (  # an earlier group wins over a later one
    any_of("id"),
    any_of("personid patientid participantid subjectid respondentid individualid clientid nodeid pid"),
    any_of("caseid recordid studyid uniqueid uuid uid identifier idnumber idno"),
    any_of("person patient participant subject node"),
    ID_WORDS | _numbered(" ".join(PERSON_WORDS)),
    _numbered("case cas caso fall") - {"case", "cas", "caso", "fall"} | any_of("code codigo matricule folio"),
)
LINE_NAMES = _numbered(
    "line hhline householdline member hhmember householdmember roster ligne membre ordre linea orden miembro renglon "
    "linha ordem morador membro zeile mitglied"
) | any_of("lfdnr laufendenummer pnum pernum hvidx")
SERIAL_WORDS = any_of("serial seq sequence record row obs rownum folio dossier matricule numero code codigo")

# The two ends of a contact

NAMER_WORDS = any_of(
    "index indexcase indexfall indice source src from ego infector recruiter referrer primary parent by par por "
    "durch fuente fonte origen origem origine quelle quellfall infecteur infectante recruteur reclutador recrutador"
)
NAMED_WORDS = any_of(
    "contact contacts partner partners alter alters alt target tgt dst infectee recruit secondary named friend "
    "nominee contacto contactos contato contatos kontakt kontakte kontaktperson kontaktpersonen partenaire "
    "partenaires pareja parejas parceiro parceira parceiros parceria cible destino objetivo alvo ziel"
)
CASE_WORDS = any_of("case cas caso fall")
SIDE_WORDS = NAMER_WORDS | NAMED_WORDS | CASE_WORDS
HEAD_WORDS = CASE_WORDS | any_of("index indexcase indexfall indice")
INDEX_WORDS = any_of("index indice indexcase indexfall primary primaire primario proband")
INFECTOR_WORDS = any_of("infector infected infection infecteur infectante infecte infectado contagiado infiziert")
INFECTEE_WORDS = any_of("infectee secondarycase secondarycaseid")
NAMING_VERBS = any_of(
    "infected recruited referred named exposed infecte infectado contagiado infiziert recrute reclutado"
)
END_NAMES = (  # an earlier pair wins, so a bare "id", which may only number the rows, comes last
    *(
        tuple(pair.split("-"))
        for pair in re.findall(
            r"\S+",
            "source-target from-to sourceid-targetid fromid-toid id1-id2 person1-person2 persona-personb node1-node2 "
            "ego-alter egoid-alterid egoid-altid srcid-tgtid index-contact indexid-contactid case-contact "
            "caseid-contactid person-contact indexcase-contact indexcase-namedcontact indexcaseid-contactid "
            "infector-infectee src-dst sourceuid-targetuid sourcepersonid-targetpersonid i-j de-a de-para von-nach",
        )
    ),
    *((name, "contactid") for name in (*sorted(ID_NAMES[1]), *sorted(ID_NAMES[3]))),
    *((name, "contactid") for name in ("sourceid", "source", "index", "indexcase", "id")),
)

# What is said of a contact

CONTACT_WORDS = any_of(  # what is said of a contact, and not of a person
    "type kind relation relationship exposure exposed duration frequency setting context proximity distance risk "
    "category minutes hours days times last first condom mask tipo lien relacion parentesco vinculo relacao beziehung "
    "art exposition exposicion exposicao duree duracion duracao dauer frequence frecuencia frequencia risque riesgo "
    "risco risiko acts"
)
MEETING_WORDS = any_of(
    "contact contacto contato kontakt met meet tie tied knows know link linked edge connected interacted interaction"
)
ASKING_WORDS = any_of(
    "had has have any in is was were did do a an with them they you each other yn occurred happened present exists "
    "reported true real actual made flag eu tuvo hubo teve hatte case index"
)
ANSWER_WORDS = any_of("answer answered response reply exposed reponse respuesta resposta antwort")
GENETIC_WORDS = any_of(
    "genetic genetique genetica genetische snp snps snv snvs tn93 hamming patristic cgmlst substitutions mutations"
)
DISTANCE_WORDS = any_of("distance distances dist distancia distanz abstand divergence similarity")
LENGTH_WORDS = any_of(
    "km m cm metres meters metre meter kilometres kilometers miles mi ft feet minutes home walking travel"
)
KIND_WORDS = any_of("type kind class category mode entity node tipo typ art")

# Groups and places

HOUSEHOLD_NAMES = _numbered(
    "household hh house family dwelling menage foyer famille hogar vivienda familia domicilio agregado haushalt "
    "haushalts familie hv002"
) - {"nhh", "nhousehold", "nfamily", "nhouse", "numhousehold", "numfamily", "numberfamily", "numhh"}
GROUP_NAMES = HOUSEHOLD_NAMES | _numbered("venue") - {"nvenue", "numvenue"}
HOME_AREAS = (
    "cluster psu ea enumerationarea village community block segment district region town camp zone area settlement "
    "neighbourhood neighborhood parish county province tract compound building grappe quartier commune localite "
    "conglomerado aldea comunidad localidad barrio manzana municipio distrito pueblo setor aldeia comunidade bairro "
    "dorf gemeinde bezirk ort kebele woreda barangay hv001"
)
OTHER_AREAS = "site ward facility clinic school sector standort"  # in which the members of a household may differ
HOME_AREA_NAMES = _numbered(HOME_AREAS)
AREA_NAMES = HOME_AREA_NAMES | _numbered(OTHER_AREAS)
AREA_WORDS = any_of(f"{HOME_AREAS} {OTHER_AREAS}")
OWN_COUPON_NAMES = any_of(
    "owncoupon couponredeemed redeemedcoupon couponreceived subjectcoupon couponrecu cuponrecibido cupomrecebido"
)
RECRUITER_NAMES = any_of("recruiter recruiterid recruitedby referrer referrerid referredby")
MEMBER_WORDS = any_of(
    "member members roster household hh membre membres menage miembro miembros hogar integrantes morador moradores "
    "membros mitglieder haushalt"
)

# Tests and their results

STATUS_NAMES = any_of(
    "status result testresult teststatus labresult infectionstatus infected positive serostatus seropositive diagnosis "
    "infecte infectado infiziert resultat resultado ergebnis testergebnis laborergebnis befund laborbefund"
)
RESULT_WORDS = any_of("result results resultat resultats resultado resultados ergebnis testergebnis befund serostatus")
STATE_WORDS = any_of(
    "status statut estado estatus positive positif positivo positiv pos infected infecte infectado infiziert "
    "diagnosis diagnostic diagnostico diagnose serologique serologico"
)
TEST_WORDS = any_of(
    "test tests teste prueba exame examen pcr rt rdt tdr antigen rapid rapide rapida rapido lab labo laboratory "
    "laboratoire laboratorio labor swab serology serologie final depistage testagem infection "
    "igra tst qft quantiferon mantoux xpert genexpert smear culture elisa naat lft antibody antibodies igg igm screen "
    "screening sputum"
)
CLASSIFICATION_WORDS = any_of("classification clasificacion classificacao klassifikation falldefinitionskategorie")
DISEASE_NAMES = any_of(
    "disease pathogen organism analyte assay test testname testtype condition infection maladie pathogene analyse "
    "examen enfermedad patogeno prueba doenca agravo exame teste krankheit erkrankung erreger"
)
RESULT_LIKE = RESULT_WORDS | STATE_WORDS | TEST_WORDS | {"outcome"}
PRIOR_WORDS = any_of("known previous prior past reported perceived believed history ever self")
AGAIN_WORDS = any_of(
    "retest retested retesting re repeat repeated second 2nd third 3rd later subsequent again followup follow fu exit "
    "release endline controle control seguimiento repeticion segunda segundo reteste deuxieme nachtest zweiter zweite "
    "wiederholung"
)
LATER_WORDS = any_of("day week month visit round d w")
FIRST_WORDS = LATER_WORDS | any_of("first 1st initial baseline up at sample specimen")
CONFIRMING_WORDS = any_of(
    "confirmatory confirmation confirm confirming conf confirmatoire confirmatorio confirmatoria confirmacion "
    "confirmacao bestatigung bestatigungstest supplemental western blot wb geenius"
)
DIAGNOSIS_WORDS = any_of(
    "confirmed confirmation diagnosis diagnosed diagnostic diagnostico diagnose confirmacion confirmacao"
)
FOUND_WORDS = any_of("positive pos diagnosis diagnosed confirmed became converted seroconverted secondary")
FINDING_WORDS = any_of("found finding detected detection reactive virus viral pathogen infected seropositive growth")
STATING_WORDS = RESULT_WORDS | FOUND_WORDS | FINDING_WORDS | {"outcome"}
SAMPLING_WORDS = any_of(
    "sample sampled sampling specimen swab swabbed collection collected accession prelevement echantillon muestra "
    "amostra coleta colheita probe probenahme probenentnahme entnahme abstrich"
)
OCCASION_WORDS = any_of("visit round wave timepoint visite visita ronda besuch runde")
TESTING_WORDS = TEST_WORDS | RESULT_WORDS | SAMPLING_WORDS | any_of("tested testdatum")
NOT_OF_THE_INFECTION = any_of("rh rhesus blood pregnancy preg hcg drug drugs urine classification")
INFECTIONS = {
    name: re.compile(rf"\b(?:{spellings})\b")
    for name, spellings in {
        "HIV": r"hiv(?: ?[12])?|vih",
        "COVID-19": r"covid(?: ?19)?|sars ?co ?v ?2|coronavirus|corona",
        "tuberculosis": r"tb|mtb|ltbi|tuber[ck]ulos\w+|igra|tst|qft|quantiferon|mantoux",
        "hepatitis B": r"hbv|vhb|hbs ?ag|hep(?:atit\w+)? ?b",
        "hepatitis C": r"hcv|vhc|hep(?:atit\w+)? ?c",
        "syphilis": r"syphilis|sifilis|rpr|vdrl",
        "chlamydia": r"chlamydi\w+|clamidia",
        "gonorrhoea": r"gonorr\w+",
        "influenza": r"flu|influenza|gripp?e",
        "RSV": r"rsv|vrs|vsr",
        "mpox": r"mpox|monkeypox",
        "measles": r"measles|rougeole|sarampion|sarampo|masern",
        "rubella": r"rubella|rubeol[ae]|roteln",
        "Ebola": r"ebola|evd",
        "Lassa": r"lassa",
        "cholera": r"cholera|colera",
        "malaria": r"malaria|paludisme|paludismo",
        "dengue": r"dengue",
        "pertussis": r"pertussis|coqueluche|keuchhusten",
    }.items()
}

# What is said of a person

NAME_WORDS = any_of(
    "name names surname firstname lastname fullname forename nickname nom prenom apellido apellidos nome sobrenome "
    "apelido vorname nachname"
)
PHONE_WORDS = any_of("phone telephone tel mobile cellphone telefono celular telefone telemovel telefon")
AGE_WORDS = any_of("age edad idade alter")
SEX_WORDS = any_of("sex sexe sexo geschlecht gender genre genero")
PERSONAL_WORDS = AGE_WORDS | SEX_WORDS | any_of("occupation profession ocupacion profesion ocupacao profissao beruf")
DATE_WORDS = any_of("date dob birthdate birthday timestamp datetime fecha datum testdatum geburtsdatum meldedatum")
BIRTH_WORDS = any_of("dob birth birthdate birthday naissance nacimiento nascimento geburtsdatum")
ONSET_WORDS = any_of("onset erkrankungsbeginn erkrankungsdatum symptombeginn krankheitsbeginn fis")
ILLNESS_WORDS = any_of(
    "symptom symptoms symptomatic sx illness ill sick unwell fever signs symptomes signes maladie sintomas sintoma "
    "signos enfermedad doenca symptome sin"
)
CARE_WORDS = any_of(
    "hospitalised hospitalized hospitalisation hospitalization admitted icu isolated isolation treated treatment art "
    "arv severity recovered dead hospitalise traitement isolement hospitalizado tratamiento aislamiento internado "
    "tratamento isolamento hospitalisiert behandlung confirmed diagnosed confirme confirmado bestatigt"
)
# A heading with one of these is not suspected of holding results. A word that is missing costs only a question.
TRAIT_WORDS = frozenset().union(
    *(PERSONAL_WORDS, NAME_WORDS, PHONE_WORDS, DATE_WORDS, ILLNESS_WORDS, AREA_WORDS, CONTACT_WORDS, MEMBER_WORDS),
    *(CARE_WORDS - DIAGNOSIS_WORDS, NOT_OF_THE_INFECTION, PRIOR_WORDS, MEETING_WORDS - NAMED_WORDS, ID_MARKS),
    any_of(
        "throat fatigue chills breath "
        "cough headache rash diarrhoea diarrhea vomiting bleeding pain asymptomatic toux fievre tos fiebre tosse "
        "febre husten fieber vaccinated vaccination vaccine vacc dose doses bcg vacunado vacinado geimpft smoker "
        "smoking alcohol diabetes asthma hypertension chronic comorbidity comorbidities pregnant died death alive "
        "hospital quarantine quarantined travel travelled traveled imported abroad worker work job hcw health "
        "employed student education literate married marital religion ethnicity race nationality citizenship origin "
        "language country city state urban rural residence location place venue room rooms floor class group arm team "
        "interviewer tracer consent role income insured insurance prep circumcised feeling sentiment sign weight"
    ),
)
FOLLOW_UP_WORDS = (
    RESULT_WORDS
    | STATE_WORDS
    | CLASSIFICATION_WORDS
    | any_of(
        "state test tested testing pcr swab swabbed sample sampled screened symptoms symptom symptomatic ill sick "
        "fever quarantine quarantined isolation isolated monitoring monitored notified traced reached contacted "
        "located seen attended referred treated treatment hospitalised hospitalized lost completed complete closed "
        "confirmed transmission transmitted seroconverted suivi teste depiste symptomes quarantaine etat seguimiento "
        "prueba sintomas cuarentena aislamiento localizado acompanhamento monitoramento testado quarentena "
        "isolamento nachverfolgung getestet symptome quarantane erkrankt"
    )
)

# Titles of files and sheets, and headings that show a row to be the header

CASE_TITLES = any_of("cases linelist cas casos falle faelle indexcases positives")
CONTACT_TITLES = any_of(
    "contacts edges links ties edgelist relationships contactos contatos kontakte liens relations relaciones relacoes"
)
TEST_TITLES = SAMPLING_WORDS | RESULT_WORDS | any_of("lab labs laboratory labo labor tests swabs samples pcr")
CERTAIN_HEADER_NAMES = frozenset().union(*ID_NAMES[:3])  # no title or cell says these
HEADER_NAMES = frozenset().union(
    *ID_NAMES[:5],
    STATUS_NAMES,
    (name for pair in END_NAMES for name in pair if len(name) > 2),
    GROUP_NAMES,
    RECRUITER_NAMES,
    OWN_COUPON_NAMES,
    any_of("cas caso fall indexfall contacto contato kontakt kontaktperson"),
)
