"""Cell values that are understood without being told, in English, French, Spanish, Portuguese and German.

They are written here as ``folded`` leaves them: in lower case, and without accents.
"""

import re

from afeg.reading.headings import unaccented, words_of
from afeg.reading.lexicon import any_of


def folded(text: str) -> str:
    return text.lower() if text.isascii() else unaccented(text).replace("\u2019", "'").casefold()


def unpunctuated(text: str) -> str:
    """Without the stop or comma that someone typed after a word."""
    bare = text.rstrip(".,;")
    return bare if bare[-1:].isalpha() else text


def _phrases(text: str) -> frozenset[str]:
    return frozenset(text.split("|"))


YES_WORDS = any_of("1 yes y true t oui vrai si verdadero sim verdadeiro ja wahr")
NO_WORDS = any_of("0 no n false f non faux falso nao nein falsch")
PLAIN_YES_NO = YES_WORDS | NO_WORDS | {"+", "-"}  # these say nothing about what the column is
POSITIVE_WORDS = YES_WORDS | _phrases(
    "positive|pos|+|reactive|detected|+ve|known positive|new positive|weak positive|weakly positive|positif|reactif|"
    "detecte|detectee|positivo|positiva|reactivo|reactiva|detectado|detectada|detectable|reagente|reativo|detetado|"
    "detectavel|detetavel|positiv|reaktiv|nachgewiesen|nachweisbar|schwach positiv"
)
NEGATIVE_WORDS = NO_WORDS | _phrases(
    "negative|neg|-|non reactive|nonreactive|not reactive|not detected|undetected|-ve|negatif|non reactif|non detecte|"
    "non detectee|negativo|negativa|no reactivo|no reactiva|no detectado|no detectada|no detectable|nao reagente|"
    "nao reativo|nao detectado|nao detetado|nao detectavel|nao detetavel|negativ|nicht reaktiv|nicht nachgewiesen|"
    "nicht nachweisbar"
)
BLANK_WORDS = _phrases(
    "|na|n/a|#n/a|<na>|nan|null|\\n|.|?|unknown|missing|inconnu|inconnue|manquant|desconocido|desconocida|sin dato|"
    "sin datos|se desconoce|desconhecido|desconhecida|ignorado|sem informacao|nao informado|unbekannt|fehlend|k.a.|"
    "keine angabe|#nv|#n/d"
)
PENDING_WORDS = _phrases(
    "pending|awaiting|awaited|awaiting result|awaiting results|result awaited|results awaited|result pending|"
    "results pending|pending result|pending results|waiting|in progress|processing|sent to lab|en attente|en cours|"
    "attente|en attente de resultat|en attente de resultats|en attente du resultat|resultat en attente|pendiente|"
    "en espera|en proceso|en estudio|resultado pendiente|pendiente de resultado|esperando resultado|pendente|"
    "aguardando|aguardando resultado|aguarda resultado|a aguardar|em analise|em andamento|em espera|"
    "resultado pendente|ausstehend|steht aus|ergebnis ausstehend|befund ausstehend|in bearbeitung|offen"
)
UNTESTED_WORDS = BLANK_WORDS | _phrases(
    "none|inconclusive|indeterminate|untested|not tested|not done|equivocal|invalid|undetermined|borderline|void|"
    "error|erreur|erro|"
    "insufficient|insufficient sample|sample rejected|unsatisfactory|no result|not yet tested|never tested|"
    "not performed|not collected|no sample|non teste|non testee|pas teste|non fait|non realise|non effectue|"
    "non preleve|non depiste|indetermine|indeterminee|non concluant|douteux|equivoque|invalide|ininterpretable|"
    "no realizado|no realizada|sin prueba|sin resultado|sin muestra|no testeado|no testado|no evaluado|indeterminado|"
    "indeterminada|no concluyente|inconcluso|inconcluyente|dudoso|equivoco|invalido|no valido|muestra insuficiente|"
    "muestra inadecuada|nao testado|nao testada|nao realizado|nao coletado|sem resultado|inconclusivo|duvidoso|"
    "amostra insuficiente|nicht getestet|ungetestet|nicht durchgefuhrt|kein test|kein ergebnis|unklar|unbestimmt|"
    "grenzwertig|fraglich|ungultig|nicht auswertbar|nicht eindeutig|uneindeutig"
)
DECLINED_WORDS = _phrases(
    "declined|refused|refusal|refused test|declined test|test refused|test declined|refus|refuse|refusee|a refuse|"
    "rechazo|rechaza|rechazado|rechazada|se nego|se niega|rehuso|recusou|recusa|recusado|recusada|verweigert|abgelehnt"
)
MISSING_WORDS = (BLANK_WORDS | DECLINED_WORDS) | _phrases(
    "-|--|\u2013|\u2014|don't know|#value!|#div/0!|#null!|#ref!|ne sait pas|nsp|no sabe|nao sabe|weiss nicht"
)
NOBODY_WORDS = MISSING_WORDS | _phrases(
    "none|nil|nobody|no one|no contact|no contacts|not applicable|aucun|aucune|neant|personne|ninguno|ninguna|nadie|"
    "nenhum|nenhuma|ninguem|keine|keiner|kein|niemand"
)
NO_DATE_WORDS = NOBODY_WORDS | _phrases("no|non|nao|nein|0|asymptomatic|no symptoms|not tested|pending")
SEED_WORDS = any_of("seed 0 -1 none root self graine semilla semente")

PERSON_KINDS = any_of(
    "person people human individual patient case contact index participant client resident staff personne cas "
    "individu persona caso contacto individuo pessoa contato fall kontakt kontaktperson"
)
PLACE_KINDS = any_of(
    "venue venues place places location locations event events site hotspot gathering lieu endroit evenement lugar "
    "sitio evento local ort veranstaltung ereignis"
)
SETTINGS = any_of(  # places, or kinds of contact
    "setting facility cluster bar club restaurant school workplace hospital church market hotel household app website "
    "wedding funeral party temple mosque gym flight bus "
    "organisation organization etablissement ecole establecimiento escuela estabelecimento escola einrichtung schule"
)

CASE_ROLES = any_of("case cas caso fall index indice indexfall primary secondary positive confirmed")
CONTACT_ROLES = any_of("contact contacto contato kontakt kontaktperson")
ROLE_WORDS = CASE_ROLES | CONTACT_ROLES | any_of("close casual household direct indirect of high low risk patient")
FEMALE_WORDS = any_of("f female woman w femme feminin femenino feminino mujer mulher weiblich")
MALE_WORDS = any_of("m male man h homme masculin masculino hombre homem mannlich")
TESTING_PLACES = any_of(
    "clinic home mobile outreach community facility hospital lab laboratory pharmacy van drive door health centre "
    "center post testing site field vct opd anc clinique domicile communaute clinica domicilio comunidad"
)
# A column whose every word is one of these holds kinds of things, and no ids, groups or results.
LABEL_WORDS = (ROLE_WORDS | FEMALE_WORDS | MALE_WORDS) - {"positive", "confirmed"} | any_of(
    "home work workplace school social community family friend spouse partner child parent sibling relative neighbour "
    "neighbor colleague coworker head son daughter wife husband regular sexual other non same different member inside "
    "outside shared separate alive dead died deceased recovered healed discharged active closed lost ongoing completed "
    "nuclear extended joint owned rented"
)
GO_DATA_CODE = re.compile(
    r"LNG_REFERENCE_DATA_CATEGORY_(?:CASE_CLASSIFICATION|GENDER|OCCUPATION|PERSON_TYPE|CERTAINTY_LEVEL|"
    r"EXPOSURE_(?:TYPE|FREQUENCY|DURATION)|CONTEXT_OF_TRANSMISSION|LAB_TEST_RESULT)_(.*)",
    re.IGNORECASE,
)


def decoded(text: str) -> str:
    """Go.Data's code for a value as its English words. Any other text stays as it is.

    >>> decoded("LNG_REFERENCE_DATA_CATEGORY_LAB_TEST_RESULT_POSITIVE")
    'Positive'
    """
    return code[1].replace("_", " ").capitalize() if (code := GO_DATA_CODE.fullmatch(text)) else text


def role_of(text: str) -> str | None:
    """
    >>> role_of("POSITIVE CASE"), role_of("contact of a case"), role_of("C1")
    ('case', 'contact', None)
    """
    words = set(words_of(decoded(text))) - {"a"}
    if not words <= ROLE_WORDS:
        return None
    return "contact" if words & CONTACT_ROLES else "case" if words & CASE_ROLES else None


# Only a case that a laboratory confirmed is positive. The patterns match a ``key_of``.
CLASS_PREFIX = r"(?:[0a-ex]|case|cas|caso)?"
CONFIRMED_CLASS = re.compile(
    CLASS_PREFIX + r"(?:lab|laboratory|labor)?(?:confirm(?:ed|ee?|ad[oa])|bestatigt(?:er)?)(?:case|fall)?"
    r"(?:(?:with|no|unknown|sans|avec|sin|con|sem|com|ohne|mit).*|(?:by|par|por|en)?(?:le)?labor.*)?"
    r"|[cde]?(?:klinisch)?labordiagnostisch.*|symptomesinconnusconfirmes"
)
DISCARDED_CLASS = re.compile(
    CLASS_PREFIX + r"(?:notacase|nocase|noncase|discarded|ruledout|pasuncas|noncas|nestpasuncas|ecarte|exclu|infirme|"
    r"descartad[oa]|no(?:es)?(?:un)?caso|nao(?:e)?(?:um)?caso|keinfall|verworfen|ausgeschlossen).*"
)
UNSURE_CLASS = re.compile(
    CLASS_PREFIX + r"(?:probable|provavel|wahrscheinlich|suspe[ci]|sospech|verdacht|possible|posible|possivel|moglich|"
    r"not(?:yet)?classified|unclassified|unconfirmed|notconfirmed|underinvestigation|(?:non|pasencore)class|"
    r"(?:aun|todavia)?(?:no|sin)clasific|(?:ainda)?naoclassific|(?:noch)?nichtklassifiziert|"
    r"(?:non|no|nao)confirm|klinisch(?:diagn|epid|bestat)).*|.*(?:epidemiolog|epilink|clinic|cliniqu).*"
)
