"""The one glossary: plain words, what they mean, and the paper's term. Tooltips come from here too."""

from dataclasses import dataclass

from markupsafe import Markup

from bsli.catalog.outlook import MOST_WEEKS_LATE, MOST_WEEKS_UNREPORTED


@dataclass(frozen=True)
class Term:
    meaning: str
    in_paper: str = ""

    @property
    def tooltip(self) -> str:
        return self.meaning + f" Technical term: {self.in_paper}." * bool(self.in_paper)


TERMS = {
    "call": Term("The phase and alert that the system gives a state for a week.", "answer"),
    "no call": Term(
        "Neither a phase nor an alert was given, because a check failed. It does not mean that activity is low.",
        "abstention",
    ),
    "phase": Term(
        "Baseline, emerging, surge or declining, by the disease's share of this week's emergency visits. "
        "Once emergency visits have been queried, the phase is all but read off them.",
        "nowcast",
    ),
    "alert": Term(
        "A forecast: the disease is more likely than not to be at or above the alert threshold of emergency visits in "
        "at least one of the next two weeks. So a falling epidemic can have one, even if it drops below in the second."
    ),
    "watch": Term(
        "The alert threshold may well be reached in the next two weeks, though that is less likely than not."
    ),
    "two phases": Term(
        "As in “surge or declining”: no one phase is sure enough to keep to the error target, but these two together "
        "are. It counts as right if either comes true.",
        "prediction set",
    ),
    "no phase": Term(
        "The checks passed and the alert stands, but the phase was too uncertain to keep to the error target, and "
        "could not be narrowed to two."
    ),
    "clinical basis": Term(
        "The state's wastewater was missing, late or thin, so it was not used, and a fresh clinical stream stood in."
    ),
    "background": Term(
        "What the first belief rests on besides the state's wastewater: that of its region and the nation, and "
        "clinical values that are three or more weeks old. These are free."
    ),
    "level": Term(
        "One of five, from very low to very high, for a place's share of emergency visits against its own last three "
        "seasons. It is worked out here by CDC's method, and can differ from CDC's own."
    ),
    "level and trend from CDC": Term(
        "CDC's own words for emergency visits, by its own thresholds and its own estimate of the trend. Our phases go "
        "by fixed shares and the last three weeks, so the two can differ."
    ),
    "promised error": Term(
        "The share of wrong phases that your team accepts. The confidence that a phase needs follows the record, so "
        "as to keep to it.",
        "adaptive conformal risk control",
    ),
    "wastewater level": Term(
        "CDC's Wastewater Viral Activity Level, from Very Low to Very High.",
        "WVAL, block WW",
    ),
    "query": Term(
        "A look at one more stream, at a cost, such as emergency visits or hospital admissions. Wastewater is free.",
        "evidence acquisition",
    ),
    "budget": Term(
        "How much querying is allowed for a state in an average week of the year. Winter weeks spend more.",
        "cost constraint, enforced by the multiplier lambda",
    ),
    "context": Term("A stream that the system did not query. It is shown for you, and had no part in the call."),
    "belief": Term("The chance of each phase and of an alert, given only the streams seen so far.", "posterior"),
    "checks": Term(
        "Fixed rules that must all pass at the last step for there to be a call. Before that, a failure only "
        "means 'not yet'.",
        "gates",
    ),
    "coverage": Term(
        "Passes when wastewater is of adequate coverage or a clinical stream stands in for it, and each queried stream "
        "is recent and rests on enough reports.",
        "coverage gate",
    ),
    "source": Term(
        "Where the source is ambiguous, passes once animal-source reports are queried, and a clinical stream too if "
        "the animal signal is major or of unknown size. Where nobody looked, it passes and says so.",
        "source gate",
    ),
    "safety": Term(
        "Where the source is ambiguous, passes when the signal can be put down to people.",
        "safety gate, on the human-source score",
    ),
    "ambiguous source": Term(
        "H5 was found at a site in the last 2 weeks, or a herd was confirmed in the last 4. Wastewater cannot tell "
        "human virus from that of cattle or birds."
    ),
    "suspect value": Term(
        "One that moved far more than the state's own course, its other streams and its neighbours bear out, as a "
        "false 0 or a slipped decimal does. It is shown, but counts as missing until a later release confirms it or "
        "a person accepts it."
    ),
    "query or stop": Term(
        "Each option's query cost plus the risk expected to remain after it. The shortest bar wins. "
        "Each query is named with its planned route. Bars are often close, because a route that starts with a less "
        "useful query still counts on the best later ones. The plan is made anew after each query.",
        "Bellman comparison of action values",
    ),
    "remaining risk": Term(
        "The expected penalty for a wrong, unsure or missing call, with the cost of any later queries. It has no "
        "unit; only the comparison matters.",
        "risk-to-go",
    ),
    "path": Term("The order of the queries, among all possible sets of streams.", "subset lattice"),
    "chance of a sound answer": Term(
        "The system's own estimate that the phase is right. Too low, and it is not given.", "answerability"
    ),
    "outcome": Term("The phase and alert that came true, known two weeks later.", "label"),
    "best in hindsight": Term(
        "The queries that would have been best for someone who knew the outcome. No real system can match it.",
        "hindsight oracle; the shortfall is the regret",
    ),
    "outlook": Term(
        "The range in which emergency visits and admissions are expected over the next four weeks. It reads every "
        "fresh stream. A call uses the same model, but only as far as the call's own evidence goes.",
        "quantile forecast",
    ),
    "estimate": Term(
        "What emergency visits or admissions probably were in a week that is not reported, with a range that is 90% "
        "likely to hold the true figure. It reads every fresh stream, so it is not what the call used, and it never "
        f"counts as reported. There is none once the data is over {MOST_WEEKS_LATE} weeks late, or "
        f"{MOST_WEEKS_UNREPORTED} where the other of the two stands in.",
        "nowcast median, with its 5% and 95% quantiles",
    ),
    "rate change": Term(
        "The change in weekly admissions per 100,000 residents. Over two weeks it is stable under 0.5, or under 10 "
        "admissions, and large from 3."
    ),
    "trigger": Term(
        "A rule of your own, from the settings, such as a share of visits at which masks are worn. It goes by the "
        "reported values, and changes no call."
    ),
    "interval score": Term(
        "How far forecasts were off, counting both misses and needless width. Lower is better.",
        "weighted interval score, WIS",
    ),
    "published": Term("Decided from the data as it stood on the day, first prints and gaps included."),
    "call of record": Term(
        "A week's newest call that was published before the next week's visits or admissions were known. It is the one "
        "that is scored: a later rerun has seen revised values."
    ),
    "retrospective": Term(
        "Decided later by the benchmark, on weeks that its model was not trained on, but from revised data. "
        "That flatters it."
    ),
    "superseded": Term("Replaced by a later run for the same week. The decision and its reviews are kept."),
    "snapshot": Term("One release of one stream, stored exactly as it was received."),
    "phase accuracy": Term("How well all four phases are told apart, from 0 to 1. Higher is better.", "macro F1"),
    "alert ranking": Term(
        "How well weeks that lead to an alert are ranked above the others: 0.5 is chance, 1 is perfect.", "AUROC"
    ),
    "early alert ranking": Term(
        "Alert ranking among weeks still under the threshold, where the alert is a real forecast.", "onset AUROC"
    ),
    "probability error": Term("Mean squared error of the stated chances. Lower is better.", "Brier score"),
    "miscalibration": Term(
        "The mean gap between stated chances and how often they came true. Lower is better.",
        "expected calibration error, ECE",
    ),
    "overall score": Term("The paper's single summary of a system's decisions. Higher is better.", "EDU"),
}

OF_ANIMALS = ("source", "safety", "ambiguous source")


def manual_page() -> str:
    """`python -m console.terms > docs/glossary.md`."""
    head = "<!-- Written by `python -m console.terms`. -->\n# Glossary\n\nThe words of the console and the report.\n"
    rows = (f"| **{name}** | {one.meaning} | {one.in_paper} |" for name, one in TERMS.items())
    return "\n".join([head, "| Word | Meaning | Technical term |", "|---|---|---|", *rows])


def term(name: str, shown: str | None = None) -> Markup:
    """The words, with their meaning as a tooltip."""
    return Markup('<abbr title="{}">{}</abbr>').format(TERMS[name.lower()].tooltip, shown or name)


if __name__ == "__main__":
    print(manual_page())
