"""An evaluation in words and tables."""

import base64
from typing import Any

import numpy as np

from afeg.evaluation.outcome import CHECKPOINTS, Evaluation, Spread
from afeg.evaluation.scoring import approximate_evaluation
from afeg.reports.figures import figure_bytes, plot_calibration, plot_found
from afeg.reports.tables import TextTable, groups_table


def _spread(spread: Spread, form: str) -> str:
    mean, low, high = (format(value, form) for value in spread)
    return "-" if np.isnan(spread.mean) else mean if low == high else f"{mean} ({low.rstrip('%')}-{high.rstrip('%')})"


def differences_table(evaluation: Evaluation) -> TextTable:
    """The main policy against each of the others."""
    main = evaluation.main_policy
    rows = []
    for row in (evaluation.difference(main, other) for other in evaluation.policies if other != main):
        interval = "-" if np.isnan(row.low) else f"{row.low:+z.1f} to {row.high:+z.1f}"
        verdict = "a tie" if row.tie else f"{main if row.mean > 0 else row.against} is better"
        rows.append([row.against, f"{row.mean:+z.1f}", interval, verdict])
    return TextTable([f"{main} against", "Lead in discounted reward", "95% interval", "Verdict"], rows, left=(0, 3))


def first_listed_table(evaluation: Evaluation) -> TextTable:
    main = evaluation.main_policy
    rows = [
        [f"{row.people:,}", f"{row.said:.1f}", f"{row.found:.1f}"] for row in evaluation.policies[main].first_listed
    ]
    return TextTable([f"First people listed by {main}", "Positives said", "Positives found"], rows)


def policies_table(evaluation: Evaluation) -> TextTable:
    budget, batch = evaluation.constraints.budget or 0, evaluation.constraints.batch or 1
    headers = [
        "Policy",
        "Discounted reward",
        *(f"Found at {at}% tested" for at in CHECKPOINTS),
        "Tests to find 80%",
    ]
    headers += [f"Found in {budget:,} tests"] * bool(budget) + [f"Lost to batches of {batch:,}"] * (batch > 1)
    rows = []
    for name, outcome in evaluation.policies.items():
        row = [name, _spread(Spread(outcome.discounted, min(outcome.by_split), max(outcome.by_split)), ".1f")]
        row += [_spread(spread, ".0%") for spread in outcome.share_found.values()]
        row.append(_spread(outcome.tests_for_80, ".0f"))
        row += [_spread(outcome.found_in_budget, ".1f")] if outcome.found_in_budget else []
        row += ["-" if outcome.batch_cost is None else f"{outcome.batch_cost:.1%}"] * (batch > 1)
        rows.append(row)
    return TextTable(headers, rows)


def prediction_text(evaluation: Evaluation) -> str:
    text = f"Predicted prevalence {evaluation.predicted_prevalence:.1%}"
    if evaluation.log_loss is None:
        return text + "."
    text += f", observed {evaluation.positives / evaluation.people:.1%}. Log loss {evaluation.log_loss:.3f}"
    if evaluation.log_loss_without_network is not None:
        text += f", against {evaluation.log_loss_without_network:.3f} without the network"
    return text + " (lower is better)."


def policy_groups_table(evaluation: Evaluation) -> TextTable:
    budget = evaluation.constraints.budget
    within = f"found in {budget:,} tests" if budget else "found at 25% tested"
    tables = {
        name: groups_table(evaluation.constraints.by, o.groups, within) for name, o in evaluation.policies.items()
    }
    rows = [[name, *row] for name, table in tables.items() for row in table.rows]
    return TextTable(["Policy", *next(iter(tables.values())).headers], rows, left=(0, 1))


def quota_table(evaluation: Evaluation) -> TextTable:
    """What each group gains under the main policy."""
    mandate, cost = evaluation.constraints.mandate, evaluation.policies[evaluation.main_policy].quota_cost
    if mandate is None or cost is None:
        return TextTable([], [])
    rows = [
        [
            row.group,
            f"{row.tests:.1f}",
            f"{row.tests_gained:+z.1f}",
            f"{row.positives:.1f}",
            f"{row.positives_gained:+z.1f}",
        ]
        for row in cost.groups
    ]
    tests = f"Of {evaluation.main_policy}'s first {cost.tests:,} tests"
    return TextTable([mandate.column, tests, "Tests gained by the quota", "Positives found", "Positives gained"], rows)


def page_context(evaluation: Evaluation) -> dict[str, Any]:
    def embedded(figure: Any) -> str:
        return "data:image/svg+xml;base64," + base64.b64encode(figure_bytes(figure, "svg")).decode()

    notes = evaluation.notes[len(evaluation.doubts) :]
    return {
        "finding": evaluation.finding,
        "cautions": approximate_evaluation.among(notes) if evaluation.mode == "held-out" else list(notes),
        "doubts": evaluation.doubts,
        "notes": notes,
        "design": evaluation.survey.design,
        "differences": differences_table(evaluation),
        "first_listed": first_listed_table(evaluation),
        "without_leak": evaluation.without_leak and policies_table(evaluation.without_leak),
        "evaluation": evaluation,
        "policies": policies_table(evaluation),
        "groups": policy_groups_table(evaluation),
        "quota": quota_table(evaluation),
        "prediction": prediction_text(evaluation),
        "found": embedded(plot_found(evaluation)),
        "calibration": embedded(plot_calibration(evaluation)) if evaluation.calibration else None,
    }
