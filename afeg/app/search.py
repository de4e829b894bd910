"""Approximate search over people's words. Each word of a query adds to a score, and none rules anybody out."""

import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property, lru_cache

import numpy as np
import pandas as pd
from rapidfuzz import process
from rapidfuzz.distance import OSA

from runtime.arrays import Floats

ALIKE = 0.7  # the least share of a word's letters that must be right
SOUNDS_ALIKE = 0.5  # the same, where its consonants are
PHONE_DIGITS, LOCAL_DIGITS = 7, 9  # the fewest that make a phone number, and those that a country's code leaves alone
MOST_WORDS = 8
TITLES = frozenset("mr mrs ms miss dr prof rev sir madam mme mlle sr sra srta shri smt mama mzee bwana".split())  # noqa: SIM905
TITLE_WEIGHT = 0.1  # enough to find someone whose name it is
SPELLINGS = (("ph", "f"), ("c(?=[eiy])", "s"), ("[cq]", "k"), ("z", "s"), ("(?<=[^aeiou])h|h$", ""), ("^[aeiouy]", "A"))


def folded(text: str) -> str:
    """Without case or accents."""
    if text.isascii():
        return text.lower()
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.casefold()))


def words_of(text: str) -> list[str]:
    """A phone number is one word, however it is spaced.

    >>> words_of("Mrs. Wa'mbui-Otieno, +254 (711) 410-173 / 0700")
    ['mrs', 'wambui', 'otieno', '254711410173', '0700']
    """
    joined = re.sub(r"(?<=\d)[\s().-]+(?=\d)|[+()'\u2019]", "", folded(text))
    return re.sub("[,./;-]", " ", joined).split()


@lru_cache(maxsize=2**14)
def sound_of(word: str) -> str:
    """A phonetic key: the consonants, which vary least among the spellings of a name.

    >>> [sound_of(word) for word in ("mohammed", "muhamad", "catherine", "kathryn")]
    ['mhmd', 'mhmd', 'ktrn', 'ktrn']
    """
    for spelling, sound in SPELLINGS:
        word = re.sub(spelling, sound, word)
    return re.sub("[aeiouy]", "", re.sub(r"(.)\1+", r"\1", word))


class WordIndex:
    """``columns`` each have a text for every person."""

    def __init__(self, count: int, columns: Iterable[Iterable[str]]) -> None:
        words, owners = [], []
        for cells in columns:
            for person, own in enumerate(map(words_of, cells)):
                words += own
                owners += [person] * len(own)
        self._codes, vocabulary = pd.factorize(np.array(words, object))
        self._vocabulary: list[str] = vocabulary.tolist()
        self._count, self._owners = count, np.array(owners, np.int64)

    def scores(self, text: str) -> Floats:
        """(n,) the sum, over the text's words, of the likeness of each person's likest word."""
        total = np.zeros(self._count)
        for word in dict.fromkeys(words_of(text)[:MOST_WORDS]):
            likeness = (self._like_a_number(word) if word.isdigit() else self._like_a_name(word))[self._codes]
            best, hits = np.zeros(self._count), likeness > 0
            np.maximum.at(best, self._owners[hits], likeness[hits])
            total += best * (TITLE_WEIGHT if word in TITLES else 1)
        return total

    def _holding(self, word: str) -> Floats:
        """1 for the word itself, then those that start with it, then those that hold it."""
        scores = np.zeros(len(self._vocabulary))
        for place in [place for place, other in enumerate(self._vocabulary) if word in other]:
            other = self._vocabulary[place]
            if other.startswith(word):
                scores[place] = 0.8 + 0.2 * len(word) / len(other)
            elif len(word) >= 3 or word.isdigit() or not word.isascii():
                scores[place] = 0.5 + 0.2 * len(word) / len(other)
        return scores

    def _like_a_name(self, word: str) -> Floats:
        """A near spelling scores over a half, so two of them beat one exact word. None beats the word's own start."""
        scores = self._holding(word)
        if len(word) >= 3 and word not in TITLES:
            spelt = process.cdist([word], self._vocabulary, scorer=OSA.normalized_similarity, score_cutoff=SOUNDS_ALIKE)
            sound = sound_of(word)
            for place in np.flatnonzero(spelt[0]).tolist():
                other, share = self._vocabulary[place], spelt[0, place]
                same_start = sound_of(other[:2])[:1] == sound[:1]  # which rules most out at less cost
                sounds_alike = same_start and word.isalpha() and len(sound) > 1 and sound_of(other) == sound
                if share >= ALIKE or sounds_alike or (len(other) >= 4 and other in word):
                    scores[place] = max(scores[place], 0.35 + 0.35 * share + 0.1 * sounds_alike)
        return scores

    def _like_a_number(self, word: str) -> Floats:
        """A phone is the same with or without a country's code or a leading zero, and is near with one slip."""
        scores = self._holding(word)
        if len(word.lstrip("0")) >= PHONE_DIGITS - 1:
            own = word.lstrip("0")[-LOCAL_DIGITS:]
            places, endings = self._phones
            same = [
                place for place, end in zip(places, endings, strict=True) if word.endswith(end) or end.endswith(own)
            ]
            scores[same] = np.maximum(scores[same], 0.95)
            if not scores.any():
                scores[places] = 0.6 * (process.cdist([own], endings, scorer=OSA.distance, score_cutoff=1)[0] <= 1)
        return scores

    @cached_property
    def _phones(self) -> tuple[list[int], list[str]]:
        """The places of the words that could be phones, and their last digits."""
        numbers = {place: word.lstrip("0") for place, word in enumerate(self._vocabulary) if word.isdigit()}
        phones = {place: digits[-LOCAL_DIGITS:] for place, digits in numbers.items() if len(digits) >= PHONE_DIGITS}
        return list(phones), list(phones.values())
