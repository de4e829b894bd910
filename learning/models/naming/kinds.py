"""Sorts named people into a few kinds, by their chance of being positive and by how many they would name."""

from typing import Annotated

import numpy as np

from runtime.arrays import Floats, Ints

MOST_KINDS = 6
FEWEST_IN_KIND = 10
ALIKE = 0.2  # a kind is split only if its people are spread wider than this, and a unit is about one log-odds
ROUNDS = 10


def places_of(chances: Floats, means: Floats) -> Annotated[Floats, "people 2"]:
    """On these scales, differences between tiny chances, or between tiny lists, count for little."""
    return np.stack((4 * np.sqrt(chances), np.log1p(means)), axis=1)


def nearest(centres: Annotated[Floats, "kinds 2"], places: Annotated[Floats, "people 2"]) -> Ints:
    return np.asarray((places @ centres.T - (centres**2).sum(axis=1) / 2).argmax(axis=1))


def centres_for(places: Annotated[Floats, "people 2"]) -> Annotated[Floats, "kinds 2"]:
    """k-means, grown by halving the kind with the most scatter. It draws no random numbers."""
    centres = places.mean(axis=0, keepdims=True)
    for _ in range(MOST_KINDS - 1):
        kinds = nearest(centres, places)
        offsets = places - centres[kinds]
        widest = np.bincount(kinds, (offsets**2).sum(axis=1)).argmax()
        own = offsets[kinds == widest]
        variances, axes = np.linalg.eigh(own.T @ own / len(own))
        if variances[-1] < ALIKE**2:
            break
        half = np.sqrt(variances[-1]) * axes[:, -1] * np.sign(axes[:, -1].sum() or 1)
        halves = centres[widest] + np.array([-half, half])
        centres = _settled(np.vstack((np.delete(centres, widest, axis=0), halves)), places)
    return np.asarray(centres[np.argsort(centres[:, 0])])


def _settled(centres: Floats, places: Floats) -> Floats:
    """A kind that is too small to summarise joins the others."""
    for _ in range(ROUNDS):
        kinds = nearest(centres, places)
        sizes = np.bincount(kinds, minlength=len(centres))
        kept = np.flatnonzero(sizes >= min(FEWEST_IN_KIND, sizes.max()))
        centres = (
            np.stack([np.bincount(kinds, axis, len(centres))[kept] for axis in places.T], axis=1) / sizes[kept, None]
        )
    return np.asarray(centres[np.unique(nearest(centres, places))])
