"""The call as its reviewers signed it off."""

from dataclasses import dataclass, replace

from console.report.calls import Call
from console.report.query import Row
from console.report.signoff import SignOff


@dataclass(frozen=True)
class Verdict:
    """`call` is the `system`'s, with whatever the newest verdict overrode. `reviews` are those that stand."""

    call: Call
    system: Call
    reviews: list[Row]

    @staticmethod
    def of(sign_off: SignOff, system: Call) -> "Verdict":
        reviews, call = sorted(sign_off.standing(system), key=lambda one: one.reviewed_at), system
        for last in _by_hand(reviews)[-1:]:
            call = replace(call, phase=last.override_phase or call.phase)
            if last.override_alert:
                call = replace(call, alert_level=last.override_alert, is_alert=last.override_alert == "alert")
        return Verdict(call, system, reviews)

    @property
    def is_overridden(self) -> bool:
        return self.call != self.system

    @property
    def why_open(self) -> str | None:
        """Why it does not count as signed off."""
        if not self.reviews:
            return "not reviewed"
        if any(one.verdict == "flag" for one in self.reviews):
            return "flagged for follow-up"
        if len({(one.override_phase, one.override_alert) for one in _by_hand(self.reviews)}) > 1:
            return "disputed between reviewers"
        return None


def _by_hand(reviews: list[Row]) -> list[Row]:
    return [one for one in reviews if one.verdict != "flag" and not one.is_bulk]
