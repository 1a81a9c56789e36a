"""A home's settings: `bsli.toml`, over which `BSLI_SECTION__NAME` environment variables win."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, PrivateAttr, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict, SettingsError

from bsli.catalog.pathogens import INFLUENZA, OTHER_PATHOGENS, PATHOGENS, Pathogen
from bsli.config import (
    DEFAULT_BUDGET,
    MAX_ECE,
    MAX_OVERSPEND,
    PRESETS,
    CallConfig,
    CostConfig,
    Count,
    GateConfig,
    LabelConfig,
    MethodConfig,
    NonNegative,
    PosteriorConfig,
    RoutingConfig,
    Section,
)
from bsli.trigger_rules import UnreadTrigger
from warehouse import last_good_settings
from warehouse.errors import UserError
from warehouse.home import Home
from warehouse.notify_settings import NotifySettings as NotifySettings
from warehouse.own_states import postal_codes
from warehouse.settings_file import read_settings_file

_HUB_NAME = r"^[A-Za-z0-9_+]{1,21}$"
_URL = r"^https?://([^\s/@]+@)?([A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(:\d{1,5})?(/[^\s?#]*)?$"


class EncoderSettings(Section):
    """`model` is `auto`, `none`, a hub id or a local folder."""

    model: Annotated[str, Field(min_length=1)] = "auto"
    revision: str | None = None
    batch: Count = 64


class RetrainingSettings(Section):
    """When a model is retrained, and what a new one must show before it takes over."""

    every_weeks: Count = 4
    holdout_weeks: Count = 3
    max_ece: NonNegative = MAX_ECE
    max_overspend: NonNegative = MAX_OVERSPEND
    max_loss_increase: NonNegative = 0.02


class BenchmarkSettings(Section):
    """`react_model` is the folder of a local instruction model. Unset, `workers` is one for each core, up to 6."""

    seeds: Count = 3
    workers: Count | None = None
    baseline_steps: Annotated[int, Field(ge=10)] = 600
    react_model: Annotated[str, Field(min_length=1)] | None = None


class OutlookSettings(Section):
    """`team` and `model` name a hub submission. Each of `contributors` has a name, an affiliation and an email."""

    enabled: bool = True
    team: Annotated[str, Field(pattern=_HUB_NAME)] = "BSLI"
    model: Annotated[str, Field(pattern=_HUB_NAME)] = "outlook"
    contributors: tuple[dict[Literal["name", "affiliation", "email", "orcid"], str], ...] = ()
    website_url: Annotated[str, Field(pattern=r"^https?://[^\s/]+\S*$")] | None = None


class ScheduleSettings(Section):
    """The latest hour on Friday, Eastern time, and how often to look again for a late release."""

    hour: Annotated[int, Field(ge=0, le=23)] = 18
    late_retry_hours: Count = 6


class HistorySettings(Section):
    """How long Dagster's record of a run stays, and how many models keep their files."""

    run_days: Count = 90
    models: Annotated[int, Field(ge=2)] = 3


class SourceSettings(Section):
    """The live services. `timeout_seconds` and `attempts` hold for each request.

    `connect_seconds` holds for the hub and the webhook too.
    """

    cdc_url: Annotated[str, Field(pattern=_URL)] = "https://data.cdc.gov"
    cdc_token: SecretStr | None = None
    delphi_url: Annotated[str, Field(pattern=_URL)] = "https://delphi.cmu.edu/epidata/v5"
    delphi_token: SecretStr | None = None
    page_rows: Count = 50_000
    timeout_seconds: Annotated[float, Field(gt=0)] = 120
    attempts: Count = 6
    retry_seconds: NonNegative = 2
    connect_seconds: Annotated[float, Field(gt=0, le=600)] = 3

    @field_validator("cdc_token", "delphi_token")
    @classmethod
    def _fits_a_header(cls, token: SecretStr | None) -> SecretStr | None:
        if token and not all("!" <= letter <= "~" for letter in token.get_secret_value()):
            raise ValueError("must be plain ASCII, without spaces or line breaks")
        return token


class PathogenSettings(Section):
    """Where a pathogen is to differ from the settings at the top. Its labels start from its own thresholds."""

    default_budget: NonNegative | None = None
    labels: dict[str, float] = Field(default_factory=dict)
    costs: dict[str, float] = Field(default_factory=dict)
    calls: dict[str, bool | float] = Field(default_factory=dict)


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="BSLI_", env_nested_delimiter="__", extra="forbid", frozen=True)

    device: Literal["auto", "cpu", "cuda"] = "auto"
    default_budget: NonNegative = DEFAULT_BUDGET
    keep_published: Count = 1
    preset: Literal["default", "paper"] = "default"
    seed: int = 0
    labels: LabelConfig = LabelConfig()
    costs: CostConfig = CostConfig()
    gates: GateConfig = GateConfig()
    posterior: PosteriorConfig = PosteriorConfig()
    routing: RoutingConfig = RoutingConfig()
    calls: CallConfig = CallConfig()
    encoder: EncoderSettings = EncoderSettings()
    retraining: RetrainingSettings = RetrainingSettings()
    benchmark: BenchmarkSettings = BenchmarkSettings()
    outlook: OutlookSettings = OutlookSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    history: HistorySettings = HistorySettings()
    notify: NotifySettings = NotifySettings()
    sources: SourceSettings = SourceSettings()
    columns: dict[str, dict[str, str]] = {}
    pathogens: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    states: tuple[str, ...] = ()
    # As written. `read_triggers` refuses each bad one by itself, so that none holds up the calls.
    triggers: Any = ()
    covid: PathogenSettings = PathogenSettings()
    rsv: PathogenSettings = PathogenSettings()
    _pathogen_name: str = PrivateAttr(INFLUENZA.name)
    _shortened: dict[str, set[str]] = PrivateAttr(default_factory=dict)

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator("columns")
    @classmethod
    def _names_real_fields(cls, columns: dict[str, dict[str, str]]) -> dict[str, dict[str, str]]:
        problems = []
        for stream, own in columns.items():
            # These bring in pandas, which most commands have no use for.
            from warehouse.ingest.readers.headers import map_columns
            from warehouse.ingest.streams import find_stream

            try:
                map_columns(find_stream(stream), own)
            except UserError as error:
                problems.append(str(error))
        if problems:
            raise ValueError(" ".join(problems))
        return columns

    @field_validator("states")
    @classmethod
    def _are_states(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        try:
            return postal_codes(names)
        except UserError as error:
            raise ValueError(str(error)) from None

    @field_validator("pathogens")
    @classmethod
    def _are_known(cls, names: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if not set(names or ()) <= set(PATHOGENS):
            raise ValueError(f"must be some of {', '.join(PATHOGENS)}")
        return names

    @model_validator(mode="after")
    def _default_budget_is_offered(self) -> Self:
        if self.default_budget not in self.method.routing.budgets:
            raise ValueError(f"default_budget must be one of routing.budgets, {list(self.method.routing.budgets)}")
        for name in OTHER_PATHOGENS:
            try:
                own = self.of(PATHOGENS[name])
            except ValidationError as error:
                problem = error.errors()[0]
                raise ValueError(f"[{name}] {'.'.join(map(str, problem['loc']))}: {problem['msg']}") from None
            if own.default_budget not in self.method.routing.budgets:
                raise ValueError(f"{name}.default_budget must be one of routing.budgets")
        return self

    def of(self, pathogen: Pathogen) -> "Settings":
        """These settings as they hold for a pathogen. They are influenza's as they stand."""
        if pathogen.name == self._pathogen_name:
            return self
        own: PathogenSettings = getattr(self, pathogen.name)
        # Fewer streams leave less to learn.
        share, preset = len(pathogen.blocks) / len(INFLUENZA.blocks), PRESETS[self.preset]
        shorter = {
            name: section.model_copy(update={"steps": round(share * getattr(preset, name).steps)})
            for name, section in (("posterior", self.posterior), ("routing", self.routing))
            if "steps" not in section.model_fields_set
        }
        changed = self.model_copy(
            update=shorter
            | {
                "default_budget": self.default_budget if own.default_budget is None else own.default_budget,
                "labels": LabelConfig.model_validate(LabelConfig.of(pathogen).model_dump() | own.labels),
                "costs": CostConfig.model_validate(self.costs.model_dump(exclude_unset=True) | own.costs),
                "calls": CallConfig.model_validate(self.calls.model_dump(exclude_unset=True) | own.calls),
            }
        )
        changed._pathogen_name, changed._shortened = pathogen.name, {name: {"steps"} for name in shorter}
        return changed

    @property
    def given(self) -> dict[str, Any]:
        """What a person has set."""
        return self.model_dump(exclude_unset=True, exclude=self._shortened)

    def allows(self, pathogen: Pathogen) -> bool:
        return self.pathogens is None or pathogen.name in self.pathogens

    @property
    def method(self) -> MethodConfig:
        """The preset, with whatever was set explicitly."""
        given = self.model_dump(include=set(MethodConfig.model_fields), exclude_unset=True)
        # The pool has no use for a fixed share, so whoever sets it asks for a model without it.
        if "outlook_share" in given.get("calls", ()):
            given["calls"] = {"pool": False} | given.get("calls", {})
        return PRESETS[self.preset].changed(**given, pathogen_name=self._pathogen_name)


def load_settings(home: Home) -> Settings:
    """Every unknown or impossible setting is named at once. No value is echoed, as it may be a secret."""
    return _load(home, home.settings_file)


def settings_in_force(home: Home) -> Settings:
    """For what runs with no one watching: while `bsli.toml` has a mistake, the last settings that had none."""
    saved = last_good_settings.saved_bytes(home.settings_file)
    try:
        settings = load_settings(home)
    except UserError as mistake:
        if not home.last_good_settings.exists():
            raise
        try:
            settings = _load(home, home.last_good_settings)
        except UserError:
            raise mistake from None
        last_good_settings.mark_refused(home)
        return settings
    # The file may have been saved again while it was read.
    if saved is not None and saved == last_good_settings.saved_bytes(home.settings_file):
        last_good_settings.keep(home, saved)
    return settings


def _load(home: Home, path: Path) -> Settings:
    written = read_settings_file(path)
    values = written.values
    for one in written.mistyped:
        values["triggers"].insert(one.position, UnreadTrigger(one.name, one.cause))
    # pydantic-settings would take these as its own options.
    problems = [f"{name}: there is no such setting" for name in values if name.startswith("_")]
    try:
        if not problems:
            return Settings(**values).of(home.pathogen)
    except SettingsError as error:
        problems = [str(error)]
    except ValidationError as error:
        for problem in error.errors():
            cause = "there is no such setting" if problem["type"] == "extra_forbidden" else problem["msg"]
            name = ".".join(map(str, problem["loc"]))
            problems.append(f"{name}{': ' if name else ''}{cause.removeprefix('Value error, ')}")
    raise UserError(f"Correct these settings, in {path} or in BSLI_ variables:\n  " + "\n  ".join(problems))
