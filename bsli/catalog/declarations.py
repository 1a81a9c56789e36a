"""The forms in which a stream is declared."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    name: str
    type: str
    comment: str


STATE = Column("state", "VARCHAR NOT NULL", "Postal code.")
WEEK_END = Column("week_end", "DATE NOT NULL", "Saturday that ends the MMWR week.")


@dataclass(frozen=True)
class QualityRule:
    """A value counts only where `column` reaches `least`, or is unknown. A gates' `setting` may replace `least`."""

    column: str
    least: float
    shortfall: str
    setting: str | None = None


@dataclass(frozen=True)
class Feature:
    """A further column that the model reads, in the week of the stream's newest value."""

    column: str
    is_logged: bool = False
    if_missing: float = 0.0


@dataclass(frozen=True)
class Query:
    """How a router may buy a stream. Without `max_age_weeks` of its own, it is recent enough by the gates' setting.

    The model reads the course of log(value + `log_offset`), and then the `features`. A summary calls the value low,
    moderate, high or very high from each of `summary_edges`. `first_print` is the median and the tenth percentile of
    a week's first value over its settled value.
    """

    block: str
    name: str
    short_name: str
    cost: float
    is_clinical: bool = True
    max_age_weeks: int | None = None
    quality: QualityRule | None = None
    log_offset: float = 0.2
    features: tuple[Feature, ...] = ()
    summary_edges: tuple[float, ...] = ()
    first_print: tuple[float, float] = (0.98, 0.85)


@dataclass(frozen=True)
class StreamDeclaration:
    """`name` is for SQL, folders and commands, and `title` for people. `value` is the column that is drawn and read.

    Releases restate all history unless they `add_up`. A week whose median over states is above `plausible_median`
    is taken for a wrong unit. A stream that `informs_calls` is expected every week; any other is optional.
    """

    name: str
    title: str
    unit: str
    grain: str
    columns: tuple[Column, ...]
    key: tuple[Column, ...] = (STATE, WEEK_END)
    value: str | None = None
    value_format: str = "%.1f"
    plausible_median: float | None = None
    add_up: bool = False
    query: Query | None = None
    informs_calls: bool = True
