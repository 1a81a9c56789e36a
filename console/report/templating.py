"""The HTML templates. Every value is escaped, which is what keeps a reviewer's words text."""

from pathlib import Path

import jinja2

from bsli.catalog.phases import PHASES
from bsli.catalog.streams import CALL_STREAMS
from console.report import fact_words, words
from console.report.brief.contents import short_name
from console.report.cdc_words import cdc_words
from console.report.facts.standing import LABELS
from console.report.outlook import NO_PART
from console.report.signoff import verdict_words
from console.report.triage import WHY_WITHOUT

TEMPLATES = Path(__file__).parent / "templates"

_TILE_ROWS = """
AK .. .. .. .. .. .. .. .. .. ME
.. .. .. .. .. WI .. .. .. VT NH
WA ID MT ND MN IL MI .. NY MA ..
OR NV WY SD IA IN OH PA NJ CT RI
CA UT CO NE MO KY WV VA MD DE ..
.. AZ NM KS AR TN NC SC DC .. ..
.. .. .. OK LA MS AL GA .. .. ..
HI .. .. TX .. .. .. .. FL .. ..
"""
TILES = {
    state: (row, column)
    for row, line in enumerate(_TILE_ROWS.strip().splitlines(), start=1)
    for column, state in enumerate(line.split(), start=1)
    if state != ".."
}


def environment(*more_templates: Path) -> jinja2.Environment:
    made = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*more_templates, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    made.filters |= {
        "percent": words.percent,
        "day": words.day,
        "counted": words.counted,
        "blocks": words.blocks,
        "opening": words.opening,
        "verdict": verdict_words,
        "cdc_words": cdc_words,
    }
    made.globals |= {"PHASES": PHASES, "TILES": TILES, "SIMULATED": words.SIMULATED, "DISCLAIMER": words.DISCLAIMER}
    made.globals |= {"CALL_STREAMS": CALL_STREAMS, "NO_PART": NO_PART}
    made.globals |= {"STREAM_NAMES": words.STREAM_NAMES, "ESTIMATE_IS_CONTEXT": words.ESTIMATE_IS_CONTEXT}
    made.globals |= {"ESTIMATE_RANGE": words.ESTIMATE_RANGE}
    made.globals |= {
        "say": fact_words,
        "LABELS": LABELS,
        "short_name": short_name,
        "call_words": words.call_words,
        "phases_left": words.phases_left,
        "WHY_WITHOUT": WHY_WITHOUT,
    }
    return made
