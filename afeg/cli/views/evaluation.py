"""An evaluation."""

import numpy as np

from afeg.cli.terminal import say, say_doubts, say_table
from afeg.evaluation.outcome import Evaluation
from afeg.reports import evaluations
from afeg.survey.design import MEANINGS

BARS = " ▁▂▃▄▅▆▇█"


def show_evaluation(evaluation: Evaluation) -> None:
    say_doubts(evaluation.doubts)
    say(evaluation.finding, "bold")
    say_table(evaluations.policies_table(evaluation))
    say(f"Positives found, from no tests to {evaluation.people:,}:")
    width = max(map(len, evaluation.policies))
    for name, outcome in evaluation.policies.items():
        found = np.append(0, outcome.found)
        shares = found[np.linspace(0, len(found) - 1, 51).astype(int)[1:]] / (evaluation.positives or 1)
        say(f"  {name:<{width}}  " + "".join(BARS[round(share * 8)] for share in shares))
    for table in (evaluations.differences_table(evaluation), evaluations.first_listed_table(evaluation)):
        if table.rows:
            say_table(table)
    if evaluation.without_leak:
        say("Without the contacts that give results away:", "bold")
        say_table(evaluations.policies_table(evaluation.without_leak))
    if evaluation.constraints.by:
        say_table(evaluations.policy_groups_table(evaluation))
    if evaluation.constraints.quota:
        say_table(evaluations.quota_table(evaluation))
    say(evaluations.prediction_text(evaluation))
    say(MEANINGS[evaluation.survey.design])
    for note in evaluation.notes[len(evaluation.doubts) :]:
        say(note)
