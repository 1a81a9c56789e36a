"""Every choice that a model depends on. Free of torch, so that settings load fast."""

import hashlib
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, create_model, model_validator

from bsli.catalog.pathogens import INFLUENZA, PATHOGENS, Pathogen
from bsli.catalog.phases import ALERT_FROM
from bsli.catalog.streams import LEAST_QUALITY, QUERIES

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Share = Annotated[float, Field(ge=0, le=1)]
Count = Annotated[int, Field(ge=1)]

DEFAULT_BUDGET = 1.2
MAX_ECE, MAX_OVERSPEND = 0.08, 0.1
"""What a new model must keep to, unless the settings say otherwise."""


class Section(BaseModel):
    """A group of settings that refuses unknown names."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class LabelConfig(Section):
    """ED shares, in percent, that define the phases and the alert."""

    baseline_below_pct: Positive = INFLUENZA.low_pct
    surge_from_pct: Positive = INFLUENZA.high_pct
    alert_from_pct: Positive = INFLUENZA.high_pct

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.baseline_below_pct >= self.surge_from_pct:
            raise ValueError("baseline_below_pct must be less than surge_from_pct")
        return self

    @staticmethod
    def of(pathogen: Pathogen) -> "LabelConfig":
        high = pathogen.high_pct
        return LabelConfig(baseline_below_pct=pathogen.low_pct, surge_from_pct=high, alert_from_pct=high)


_COSTS: dict[str, Any] = {block.lower(): (Positive, query.cost) for block, query in QUERIES.items()}


class CostConfig(create_model("_Costs", __base__=Section, **_COSTS)):  # type: ignore[misc]
    """What one look at each optional stream costs. There is a setting for each query in the catalog."""

    def vector(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in _COSTS)


class GateConfig(Section):
    """Thresholds of the three gates and of answerability."""

    max_age_weeks: Annotated[int, Field(ge=0, le=4)] = 2
    min_hospitals_reporting_pct: Annotated[float, Field(ge=0, le=100)] = LEAST_QUALITY["HOSP"]
    min_specimens: Annotated[int, Field(ge=0)] = int(LEAST_QUALITY["POS"])
    major_site_share: Annotated[float, Field(gt=0, le=1)] = 0.25
    major_herds: Count = 3
    min_human_source_score: Annotated[float, Field(gt=0, le=1)] = 0.8
    min_answerability: Share = 0.5

    def greatest_age(self, block: str) -> int:
        own = QUERIES[block].max_age_weeks
        return self.max_age_weeks if own is None else own

    def least_quality(self, block: str) -> float:
        rule = QUERIES[block].quality
        return 0 if rule is None else getattr(self, rule.setting) if rule.setting else rule.least


class PosteriorConfig(Section):
    """Stage I: the network and how it is fitted."""

    decoder: Literal["burden", "moments", "point"] = "burden"
    width: Count = 64
    residual_blocks: Count = 2
    latent: Count = 16
    dropout: Annotated[float, Field(ge=0, lt=1)] = 0.1
    kl_weight: NonNegative = 0.002
    kl_share: Annotated[float, Field(gt=0, le=1)] = 0.125
    text_adapter: bool = True
    source_informs_phase: bool = False
    members: Count = 10
    calendar_blind_share: Share = 0.5
    context_noise: NonNegative = 0.25
    folds: Annotated[int, Field(ge=2)] = 5
    block_weeks: Count = 4
    steps: Count = 320
    batch: Count = 128
    learning_rate: Positive = 3e-3
    weight_decay: NonNegative = 0.05
    anneal: bool = True
    p_empty: Share = 0.3
    p_full: Share = 0.05
    friday_copies: Annotated[int, Field(ge=0)] = 6
    temperature_scaling: bool = True
    background: bool = True
    plain_share: Annotated[float, Field(ge=0, le=0.9)] = 0.4
    text_shrinkage: NonNegative = 30.0
    nowcast: bool = True

    @model_validator(mode="after")
    def _shares(self) -> Self:
        if self.p_empty + self.p_full > 1:
            raise ValueError("p_empty and p_full must add up to 1 at most")
        return self


class RoutingConfig(Section):
    """Terminal risk, the router, and how each budget's multiplier is found."""

    router: Literal["expected", "distilled"] = "expected"
    budgets: Annotated[tuple[NonNegative, ...], Field(min_length=1)] = (0.0, 0.25, 0.5, 1.2, 2.5, 4.1)
    abstention: Literal["added", "fixed"] = "added"
    abstain_cost: Positive = 0.1
    withheld_alert_cost: NonNegative = 1.0
    certificate_quantile: Annotated[float, Field(gt=0, le=1)] = 0.95
    units: Literal["calibrated", "raw"] = "calibrated"
    multiplier_search: Literal["deployed", "oracle", "manual"] = "deployed"
    manual_multiplier: Positive = 1.0
    budget_margin: Annotated[float, Field(ge=0, lt=1)] = 0.0
    thrift: NonNegative = 0.01
    steps: Count = 500
    balanced_sampling: bool = False

    @model_validator(mode="after")
    def _distinct(self) -> Self:
        if len(set(self.budgets)) < len(self.budgets):
            raise ValueError("budgets must not repeat")
        return self


class CallConfig(Section):
    """When a phase and an alert are given, and how the record of past calls steers the next ones."""

    clinical_basis: bool = True
    separate_alert: bool = True
    watch_from: Annotated[float, Field(gt=0, le=ALERT_FROM)] = 0.3
    error_control: bool = True
    max_phase_error: Annotated[float, Field(gt=0, lt=1)] = 0.05
    toss_up_below: Share = 0.6
    recalibration: bool = True
    pacing: bool = True
    outlook_share: Share = 0.75
    pool: bool = True

    def alert_level(self, p_alert: float) -> str:
        is_watched = self.separate_alert and p_alert >= self.watch_from
        return "alert" if p_alert >= ALERT_FROM else "watch" if is_watched else "none"


_ADDED_SINCE_FORMAT_1: dict[str, dict[str, object]] = {
    "posterior": {"background": False, "plain_share": 0.0, "text_shrinkage": 0.0, "kl_share": 1.0, "nowcast": False},
    "routing": {"withheld_alert_cost": 0.0},
    "calls": dict.fromkeys(("clinical_basis", "separate_alert", "error_control", "recalibration", "pacing"), False)
    | {"outlook_share": 0.0, "toss_up_below": 0.0, "pool": False},
}
"""Settings that an older model does not record, at the values that describe it. They are the paper's too."""


class MethodConfig(Section):
    """The whole method."""

    seed: Annotated[int, Field(ge=0, lt=2**32)] = 0
    labels: LabelConfig = LabelConfig()
    costs: CostConfig = CostConfig()
    gates: GateConfig = GateConfig()
    posterior: PosteriorConfig = PosteriorConfig()
    routing: RoutingConfig = RoutingConfig()
    calls: CallConfig = CallConfig()
    pathogen_name: str = INFLUENZA.name

    @property
    def pathogen(self) -> Pathogen:
        return PATHOGENS[self.pathogen_name]

    @property
    def lowest_threshold(self) -> float:
        """Under this answerability no phase is given, however good the record."""
        return max(self.gates.min_answerability, self.calls.toss_up_below * self.calls.error_control)

    @staticmethod
    def as_stored(values: dict[str, Any]) -> "MethodConfig":
        """A stored model's settings. Those that it could not record yet keep the behaviour that it had."""
        older = {name: added | values.get(name, {}) for name, added in _ADDED_SINCE_FORMAT_1.items()}
        return MethodConfig.model_validate(values | older)

    def fingerprint(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()[:16]

    def changed(self, **changes: object) -> "MethodConfig":
        """A validated copy. A dict changes single settings of the section it is named after."""
        values = self.model_dump()
        for name, change in changes.items():
            values[name] = values[name] | change if isinstance(change, dict) else change
        return MethodConfig.model_validate(values)


PAPER = MethodConfig(
    posterior=PosteriorConfig(
        decoder="moments",
        width=128,
        source_informs_phase=True,
        kl_weight=0.02,
        members=1,
        calendar_blind_share=0.0,
        context_noise=0.0,
        steps=1000,
        batch=64,
        learning_rate=1e-3,
        weight_decay=0.0,
        anneal=False,
        p_empty=0.1,
        p_full=0.6,
        friday_copies=0,
        temperature_scaling=False,
    ),
    routing=RoutingConfig(
        router="distilled",
        abstention="fixed",
        abstain_cost=3.0,
        multiplier_search="oracle",
        balanced_sampling=True,
        steps=1000,
    ),
).changed(**_ADDED_SINCE_FORMAT_1)
PRESETS = {"default": MethodConfig(), "paper": PAPER}
