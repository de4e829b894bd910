"""Every public name. Import them from ``afeg``."""

from afeg.analysis.checks import predictive_check
from afeg.analysis.comparison import compare
from afeg.analysis.effects import marginal_effects
from afeg.campaign.export import survey_tables
from afeg.campaign.overlay import apply_results
from afeg.conformance.backends import check_backend
from afeg.conformance.models import check_model
from afeg.conformance.policies import check_policy
from afeg.evaluation.evaluate import evaluate
from afeg.evaluation.outcome import Evaluation
from afeg.evaluation.simulation import Simulation, expected_reward, expected_rewards_by_step, replay, simulate
from afeg.experiments.figures import experiment_figures
from afeg.experiments.networks import random_instance, subsample
from afeg.experiments.reproduce import reproduce
from afeg.experiments.results import Experiment
from afeg.problems.constraints import Constraints, problem_for
from afeg.problems.refitting import Refitting
from afeg.reading.icpsr import read_icpsr
from afeg.reading.mapping import Mapping
from afeg.reading.read import read_graph, read_survey
from afeg.reading.unclear import UnclearError
from afeg.reports.analyses import plot_check
from afeg.reports.figures import plot_calibration, plot_found
from afeg.reports.pages import write_report
from afeg.reports.spreadsheets import write_worklist
from afeg.simulated.damage import (
    drop_contacts,
    misread_results,
    mistake_contacts,
    redraw_results,
    shift_prevalence,
    shrink_survey,
)
from afeg.simulated.surveys import demo_survey, demo_tracing, random_tree
from afeg.survey.survey import Survey
from afeg.worklist.assumed import assumed_model
from afeg.worklist.listing import recommend
from afeg.worklist.worklist import Worklist
from inference.backends.auto import Auto
from inference.backends.enumeration import Enumeration
from inference.backends.junction_tree.oracle import JunctionTree
from inference.backends.loopy_bp.oracle import LoopyBP
from inference.backends.pgmpy.networks import from_pgmpy, to_pgmpy
from inference.backends.pgmpy.oracle import Pgmpy
from inference.backends.smc.oracle import SMC
from inference.diagnostics import Diagnostics
from inference.mrf import PairwiseMRF
from inference.oracle import Belief, Oracle
from inference.registry import backend_names, oracle_for
from inference.uai import read_uai, write_uai
from learning.accuracy import confusion_of
from learning.autodiff import DifferentiableMRF
from learning.density import log_density
from learning.design.formula import Formula
from learning.fit import fit
from learning.models.autologistic.formula import FormulaModel
from learning.models.autologistic.model import Model
from learning.models.base import NetworkModel
from learning.models.custom import Potentials, PotentialsModel
from learning.models.parametric import perturb
from learning.models.random_intercept.model import TracedModel
from learning.priors import Penalty
from learning.transfer import Prior
from policies.branching import Branching, Offspring
from policies.dqn.policy import DQN
from policies.environment import environment
from policies.gittins import Gittins
from policies.greedy import Greedy
from policies.index import IndexPolicy
from policies.optimal import Optimal
from policies.policy import Policy
from policies.problem import Problem, discount_for
from policies.random import Random
from policies.registry import policy_for, policy_names
from policies.replan import Replan
from policies.tracing import TracingProblem
from runtime.errors import (
    AfegError,
    AfegWarning,
    ConvergenceWarning,
    FitWarning,
    ImpossibleEvidenceError,
    TooLargeError,
)
from runtime.execution import executor_for
from runtime.notes import Note

Survey._graph_reader = read_graph

__all__ = [
    "DQN",
    "SMC",
    "AfegError",
    "AfegWarning",
    "Auto",
    "Belief",
    "Branching",
    "Constraints",
    "ConvergenceWarning",
    "Diagnostics",
    "DifferentiableMRF",
    "Enumeration",
    "Evaluation",
    "Experiment",
    "FitWarning",
    "Formula",
    "FormulaModel",
    "Gittins",
    "Greedy",
    "ImpossibleEvidenceError",
    "IndexPolicy",
    "JunctionTree",
    "LoopyBP",
    "Mapping",
    "Model",
    "NetworkModel",
    "Note",
    "Offspring",
    "Optimal",
    "Oracle",
    "PairwiseMRF",
    "Penalty",
    "Pgmpy",
    "Policy",
    "Potentials",
    "PotentialsModel",
    "Prior",
    "Problem",
    "Random",
    "Refitting",
    "Replan",
    "Simulation",
    "Survey",
    "TooLargeError",
    "TracedModel",
    "TracingProblem",
    "UnclearError",
    "Worklist",
    "apply_results",
    "assumed_model",
    "backend_names",
    "check_backend",
    "check_model",
    "check_policy",
    "compare",
    "confusion_of",
    "demo_survey",
    "demo_tracing",
    "discount_for",
    "drop_contacts",
    "environment",
    "evaluate",
    "executor_for",
    "expected_reward",
    "expected_rewards_by_step",
    "experiment_figures",
    "fit",
    "from_pgmpy",
    "log_density",
    "marginal_effects",
    "misread_results",
    "mistake_contacts",
    "oracle_for",
    "perturb",
    "plot_calibration",
    "plot_check",
    "plot_found",
    "policy_for",
    "policy_names",
    "predictive_check",
    "problem_for",
    "random_instance",
    "random_tree",
    "read_icpsr",
    "read_survey",
    "read_uai",
    "recommend",
    "redraw_results",
    "replay",
    "reproduce",
    "shift_prevalence",
    "shrink_survey",
    "simulate",
    "subsample",
    "survey_tables",
    "to_pgmpy",
    "write_report",
    "write_uai",
    "write_worklist",
]
