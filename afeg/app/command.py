"""The command that gives the newest order of the list."""

import shlex
from pathlib import Path
from typing import Any

from afeg.app.view import View

MAY_BE_NONE = ("covariates", "contact_covariates", "missing")


def as_flags(keywords: dict[str, Any]) -> list[str]:
    """
    >>> as_flags({"follow_up": 14, "covariates": [], "ignore": ["a", "b"], "quota": None})
    ['--follow-up', '14', '--covariates', 'none', '--ignore', 'a', '--ignore', 'b']
    """
    words = []
    for name, value in keywords.items():
        parts = (value or ["none"] * (name in MAY_BE_NONE)) if isinstance(value, list) else [value]
        words += [word for part in parts if part is not None for word in (f"--{name.replace('_', '-')}", str(part))]
    return words


def same_list_command(view: View, campaign: Path) -> str | None:
    """None for a campaign with no files."""
    day = view.day
    if day.inputs is None or not day.inputs.opening.files:
        return None
    opening, plan, rules = day.inputs.opening, day.plan, day.rules
    words = ["afeg", "next", *opening.files, "--results", str(campaign.resolve())]
    words += as_flags(({"mapping": "mapping.toml", "design": day.design} if opening.mapping else {}) | opening.options)
    words += day.setup.flags
    if view.model and (assumption := view.assumption):
        words += as_flags({"prevalence": assumption.prevalence, "contact_odds": assumption.contact_odds})
        words += as_flags({"drift": day.setup.drift} if view.model.summary else {})
    waiting = dict.fromkeys(view.ranking.waiting if view.ranking else ())
    words += as_flags(
        {"quota": rules.quota, "follow_up": rules.follow_up, "retest_after": rules.retest_after} | waiting
    )
    words += as_flags({"today": day.setup.today, "budget": plan.kits or None})
    return shlex.join([*words, "--batch" if plan.together else "--top", str(plan.visits)])
