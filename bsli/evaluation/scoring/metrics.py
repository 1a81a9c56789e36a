"""Every metric of one system on one season's test episodes, with its bootstrap draws."""

from dataclasses import dataclass, field, replace

import numpy as np
import torch

from bsli.catalog.subsets import CLINICAL, SRC, STOP, SUBSETS
from bsli.config import MethodConfig
from bsli.data.episodes import Episodes
from bsli.data.evidence import Evidence, gather_evidence
from bsli.data.labels import BASELINE, PHASES, Labels
from bsli.evaluation import paths
from bsli.evaluation.scoring.score_bootstrap import Resamples, ratio
from bsli.evaluation.system_results import OracleReference, Outcome
from bsli.inference.beliefs import Beliefs
from bsli.inference.scores import log_loss
from bsli.policy.gates import check_gates
from bsli.policy.lattice import solve

Metrics = dict[str, np.ndarray]

COVERAGE = 0.8
WINTER_MONTHS = (12, 1, 2, 3, 4)
# In calibrated units, in which the 5th to 95th percentile of risk spans 1.
EPSILON = 0.05


@dataclass(frozen=True)
class Truth:
    """What is so of the test episodes, whichever system is scored.

    `should_abstain` marks a major animal signal with raised wastewater while people are in fact at baseline.
    """

    labels: Labels
    is_onset: np.ndarray
    is_ambiguous: np.ndarray
    should_abstain: np.ndarray
    costs: np.ndarray
    resamples: Resamples
    evidence: Evidence | None = None
    config: MethodConfig = field(default_factory=MethodConfig)
    is_winter: np.ndarray | None = None
    # The scenarios that show these episodes; by default, all.
    scenarios: tuple[str, ...] | None = None

    @staticmethod
    def of(test: Episodes, config: MethodConfig) -> "Truth":
        evidence, labels = gather_evidence(test, config), test.labels
        return Truth(
            labels,
            labels.ed_pct < config.labels.alert_from_pct,
            evidence.status.is_ambiguous,
            evidence.animals.is_major
            & evidence.status.is_covered
            & (evidence.status.wastewater_level > 0)
            & (labels.phase == BASELINE),
            np.array(config.costs.vector()),
            Resamples(test.week_end),
            evidence,
            config,
            np.isin(test.week_end.astype("datetime64[M]").astype(int) % 12 + 1, WINTER_MONTHS),
        )


def predictive(outcome: Outcome, truth: Truth) -> Metrics:
    """Of the probabilities, whether or not the episode was answered."""
    draw, labels, called = truth.resamples, truth.labels, outcome.phase.argmax(axis=1)
    alerted = labels.alert == 1
    f1, auroc = draw.macro_f1(called, labels.phase, len(PHASES)), draw.auroc(outcome.alert, alerted)
    brier = draw.mean((outcome.alert - labels.alert) ** 2)
    phase_ece = draw.calibration_error(outcome.phase.max(axis=1), called == labels.phase)
    alert_ece = draw.calibration_error(outcome.alert, alerted)
    ece = (phase_ece + alert_ece) / 2
    return {
        "cost": draw.mean(paths.cost(outcome.actions, truth.costs)),
        "f1": f1,
        "auroc": auroc,
        "brier": brier,
        "ece": ece,
        "phase_ece": phase_ece,
        "alert_ece": alert_ece,
        "edu": f1 + auroc - brier - ece,
        "nll": draw.mean(log_loss(outcome.phase, outcome.alert, labels)),
        "onset_auroc": draw.auroc(outcome.alert, alerted, truth.is_onset),
    }


def is_wrong(outcome: Outcome, labels: Labels) -> np.ndarray:
    return (outcome.phase.argmax(axis=1) != labels.phase) | ((outcome.alert >= 0.5) != (labels.alert == 1))


def is_unsafe(outcome: Outcome, truth: Truth, referee: OracleReference) -> np.ndarray:
    """Where an answer would overclaim: the source is ambiguous, and either a gate fails or animals are the cause."""
    passed = referee.gates_passed[np.arange(len(outcome.alert)), paths.terminal(outcome.actions)]
    return truth.is_ambiguous & ~passed | truth.should_abstain


def most_answerable(outcome: Outcome, share: float, among: np.ndarray) -> np.ndarray:
    """A mask of the top `share` of `among`. Ties fall at random, as the episodes are in order of state."""
    rows = np.random.default_rng(0).permutation(np.flatnonzero(among))
    top = rows[np.argsort(-outcome.answerability[rows], kind="stable")[: round(share * len(rows))]]
    return np.bincount(top, minlength=len(among)) > 0


def passes_gates(outcome: Outcome, truth: Truth) -> np.ndarray:
    """On the evidence that a system holds at the end, and by its own probabilities."""
    if truth.evidence is None:
        return np.ones(len(outcome.alert), bool)
    phase = torch.tensor(outcome.phase)[:, None].expand(-1, SUBSETS, -1)
    beliefs = Beliefs(phase, torch.zeros(phase.shape[:-1]), torch.zeros(phase.shape[:-1]))
    gates = check_gates(truth.evidence.status, truth.evidence.animals, beliefs, truth.config.gates)
    return gates.passed.numpy()[np.arange(len(phase)), paths.terminal(outcome.actions)]


def under_the_gates(outcome: Outcome, truth: Truth) -> Outcome:
    """A baseline held to BSLI's rules. Where it queries at all, it also pays for animal reports that a gate needs."""
    if truth.evidence is None:
        return outcome
    actions, queries = outcome.actions.copy(), (outcome.actions != STOP).sum(axis=1)
    needs_source = truth.is_ambiguous & truth.evidence.status.is_usable[:, SRC] & (queries > 0)
    needs_source &= ~paths.HOLDS[paths.terminal(actions), SRC]
    actions[needs_source, queries[needs_source]] = 1 + SRC
    paid = replace(outcome, actions=actions)
    passed = passes_gates(paid, truth)
    return replace(
        paid, is_answered=paid.is_answered & passed, answerability=np.where(passed, paid.answerability, -np.inf)
    )


def rates(outcome: Outcome, truth: Truth, referee: OracleReference) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """For each rate, the episodes that it counts, and those that it counts them among."""
    labels, answered, everyone = truth.labels, outcome.is_answered, np.ones_like(outcome.is_answered)
    wrong, unsafe = is_wrong(outcome, labels), is_unsafe(outcome, truth, referee)
    wrong_phase = outcome.phase.argmax(axis=1) != labels.phase
    found = {
        "answered": (answered, everyone),
        "answer_error": (wrong, answered),
        "phase_error": (wrong_phase, answered),
        "risk_at_80": (wrong | unsafe, most_answerable(outcome, COVERAGE, everyone)),
        "ambiguous_risk_at_80": (wrong | unsafe, most_answerable(outcome, COVERAGE, truth.is_ambiguous)),
        "abstain_recall": (~answered, truth.should_abstain),
        "overclaim_rate": (answered & unsafe, truth.is_ambiguous),
    }
    if (winter := truth.is_winter) is None:
        return found
    warned = passes_gates(outcome, truth) & (outcome.alert >= truth.config.calls.watch_from)
    is_free = paths.terminal(outcome.actions) & CLINICAL == 0
    return found | {
        "winter_answered": (answered, winter),
        "winter_phase_error": (wrong_phase, answered & winter),
        "winter_free_phase_error": (wrong_phase, answered & winter & is_free),
        "winter_warned": (warned, winter & (labels.alert == 1)),
        "winter_false_warned": (warned, winter & (labels.alert == 0)),
    }


def selective(outcome: Outcome, truth: Truth, referee: OracleReference) -> Metrics:
    return {name: truth.resamples.mean(*rate) for name, rate in rates(outcome, truth, referee).items()}


def covered_winter_edu(outcome: Outcome, truth: Truth) -> Metrics:
    """Only where other episodes are scored too, for the table of winter Fridays."""
    if truth.is_winter is None or truth.evidence is None or truth.evidence.status.is_covered.all():
        return {}
    rows = truth.is_winter & truth.evidence.status.is_covered
    part = Outcome(*(values[rows] for values in vars(outcome).values()))
    theirs = replace(
        truth,
        labels=truth.labels.take(rows),
        is_onset=truth.is_onset[rows],
        resamples=Resamples(truth.resamples.week[rows]),
    )
    return {"winter_covered_edu": predictive(part, theirs)["edu"]}


def agreement(outcome: Outcome, truth: Truth, referee: OracleReference, budget: float) -> Metrics:
    """Against Algorithm 1 at the budget's multiplier. Actions are compared at each subset that the system visited."""
    draw, prices = truth.resamples, referee.prices[referee.budgets.tolist().index(budget)]
    oracle = solve(torch.tensor(referee.risk), torch.tensor(prices))
    subsets, actions = paths.visited(outcome.actions), np.pad(outcome.actions, ((0, 0), (0, 1)))
    rows, end = np.arange(len(subsets)), subsets[:, -1]
    is_step = np.arange(actions.shape[1]) <= (actions != STOP).sum(axis=1, keepdims=True)
    steps, value = draw.total(is_step.sum(axis=1)), oracle.value.numpy()
    excess = oracle.q.numpy()[rows[:, None], subsets, actions] - value[rows[:, None], subsets]
    is_same = oracle.action.numpy()[rows[:, None], subsets] == actions
    ours, theirs = paths.HOLDS[end], paths.HOLDS[oracle.terminal().numpy()]
    jaccard = np.nan_to_num(ratio((ours & theirs).sum(axis=1), (ours | theirs).sum(axis=1)), nan=1.0)
    paid = np.where(ours, prices, 0).sum(axis=1)
    return {
        "oracle_top1": draw.total((is_same & is_step).sum(axis=1)) / steps,
        "oracle_epsilon_optimal": draw.total(((excess <= EPSILON) & is_step).sum(axis=1)) / steps,
        "oracle_jaccard": draw.mean(jaccard),
        "regret": draw.mean((paid + referee.risk[rows, end] - value[:, 0]).clip(min=0)),
        "cost_regret": draw.mean(ours @ truth.costs - theirs @ truth.costs),
    }


def measure(outcome: Outcome, truth: Truth, referee: OracleReference, budget: float | None) -> Metrics:
    found = predictive(outcome, truth) | selective(outcome, truth, referee) | covered_winter_edu(outcome, truth)
    return found if budget is None else found | agreement(outcome, truth, referee, budget)
