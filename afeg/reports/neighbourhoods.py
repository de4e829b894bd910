"""The few people around each listed person, laid out for the page. The rest of the survey stays out of it."""

from typing import Any

import numpy as np

from afeg.reports.tables import percent
from afeg.survey.survey import NEGATIVE, POSITIVE
from afeg.worklist import Worklist
from inference.graph import Graph
from inference.support.arrays import Ints

MOST_NEAR, MOST_FAR = 10, 16
RADII = (0.5, 1.0)


def neighbourhoods(worklist: Worklist, count: int) -> list[dict[str, Any]]:
    graph = Graph(len(worklist.survey), worklist.survey.contacts)
    return [_around(worklist, graph, int(person)) for person in worklist.people[:count]]


def _around(worklist: Worklist, graph: Graph, centre: int) -> dict[str, Any]:
    """Contacts on an inner ring, and theirs on an outer one. Where there are too many, the likeliest."""

    def likeliest(people: Ints, count: int) -> list[int]:
        return list(people[np.argsort(-worklist.probabilities[people], kind="stable")[:count]].tolist())

    contacts = graph.neighbours(centre)
    near = likeliest(contacts, MOST_NEAR)
    beyond = np.setdiff1d(np.concatenate([[centre], *map(graph.neighbours, near)]), np.append(contacts, centre))
    far = likeliest(beyond, MOST_FAR)
    people = np.array([centre, *near, *far])
    joined = np.array([np.isin(people, graph.neighbours(person)) for person in people])
    branches: list[list[int]] = [[] for _ in near]
    for place in range(1 + len(near), len(people)):
        branches[int(joined[place, 1:].argmax())].append(place)
    spots = np.zeros(len(people), np.complex128)
    # Each contact's sector is wide enough for its own contacts, and for its label on the smaller ring.
    widths = np.array([max(len(branch), 1.8) for branch in branches])
    for place, (branch, end, width) in enumerate(zip(branches, widths.cumsum(), widths, strict=True), start=1):
        turn = 2j * np.pi / widths.sum()
        spots[place] = RADII[0] * np.exp(turn * (end - width / 2) - 0.9j)
        spots[branch] = RADII[1] * np.exp(
            turn * (end - width * (np.arange(len(branch)) + 0.5) / max(len(branch), 1)) - 0.9j
        )
    survey = worklist.survey
    statuses = {POSITIVE: "positive", NEGATIVE: "negative"}
    return {
        "people": [
            {
                "id": str(survey.ids[person]),
                "status": "declined" if survey.declined[person] else statuses.get(survey.results[person], "untested"),
                "chance": ("about " if worklist.approximate[person] else "") + percent(worklist.probabilities[person]),
                "x": round(spot.real, 3),
                "y": round(spot.imag, 3),
            }
            for person, spot in zip(people, spots.tolist(), strict=True)
        ],
        "contacts": np.argwhere(np.triu(joined)).tolist(),
        "hidden": len(contacts) - len(near) + len(beyond) - len(far),
    }
