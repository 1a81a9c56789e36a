"""The retraining clock, which the weekly job and the Saturday schedule both read."""

from collections.abc import Sequence
from datetime import date

from warehouse.store.models import ModelRecord
from warehouse.weeks import decision_week


def weeks_since_training(records: Sequence[ModelRecord], day: date) -> int | None:
    """Since the last training that gave a usable model. A rejected one leaves the clock running."""
    days = [one.as_of for one in records if one.as_of <= day and one.status in ("accepted", "rolled_back")]
    return (decision_week(day) - decision_week(max(days))).days // 7 if days else None


def is_retraining_due(records: Sequence[ModelRecord], day: date, every_weeks: int) -> bool:
    """After a rejection the next try waits for the next week's data, as the same data would give the same model."""
    weeks = weeks_since_training(records, day)
    return weeks is not None and weeks >= every_weeks and not was_rejected_this_week(records, day)


def was_rejected_this_week(records: Sequence[ModelRecord], day: date) -> bool:
    return any(one.status == "rejected" and decision_week(one.as_of) == decision_week(day) for one in records)
