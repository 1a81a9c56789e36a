"""The 50 states and DC: the jurisdictions that get a decision every week."""

import re
import unicodedata
from dataclasses import dataclass


@dataclass(frozen=True)
class State:
    code: str
    fips: str
    name: str
    population: int
    hhs_region: int


STATES: tuple[State, ...] = (
    State("AK", "02", "Alaska", 740133, 10),
    State("AL", "01", "Alabama", 5157699, 4),
    State("AR", "05", "Arkansas", 3088354, 6),
    State("AZ", "04", "Arizona", 7582384, 9),
    State("CA", "06", "California", 39431263, 9),
    State("CO", "08", "Colorado", 5957493, 8),
    State("CT", "09", "Connecticut", 3675069, 1),
    State("DC", "11", "District of Columbia", 702250, 3),
    State("DE", "10", "Delaware", 1051917, 3),
    State("FL", "12", "Florida", 23372215, 4),
    State("GA", "13", "Georgia", 11180878, 4),
    State("HI", "15", "Hawaii", 1446146, 9),
    State("IA", "19", "Iowa", 3241488, 7),
    State("ID", "16", "Idaho", 2001619, 10),
    State("IL", "17", "Illinois", 12710158, 5),
    State("IN", "18", "Indiana", 6924275, 5),
    State("KS", "20", "Kansas", 2970606, 7),
    State("KY", "21", "Kentucky", 4588372, 4),
    State("LA", "22", "Louisiana", 4597740, 6),
    State("MA", "25", "Massachusetts", 7136171, 1),
    State("MD", "24", "Maryland", 6263220, 3),
    State("ME", "23", "Maine", 1405012, 1),
    State("MI", "26", "Michigan", 10140459, 5),
    State("MN", "27", "Minnesota", 5793151, 5),
    State("MO", "29", "Missouri", 6245466, 7),
    State("MS", "28", "Mississippi", 2943045, 4),
    State("MT", "30", "Montana", 1137233, 8),
    State("NC", "37", "North Carolina", 11046024, 4),
    State("ND", "38", "North Dakota", 796568, 8),
    State("NE", "31", "Nebraska", 2005465, 7),
    State("NH", "33", "New Hampshire", 1409032, 1),
    State("NJ", "34", "New Jersey", 9500851, 2),
    State("NM", "35", "New Mexico", 2130256, 6),
    State("NV", "32", "Nevada", 3267467, 9),
    State("NY", "36", "New York", 19867248, 2),
    State("OH", "39", "Ohio", 11883304, 5),
    State("OK", "40", "Oklahoma", 4095393, 6),
    State("OR", "41", "Oregon", 4272371, 10),
    State("PA", "42", "Pennsylvania", 13078751, 3),
    State("RI", "44", "Rhode Island", 1112308, 1),
    State("SC", "45", "South Carolina", 5478831, 4),
    State("SD", "46", "South Dakota", 924669, 8),
    State("TN", "47", "Tennessee", 7227750, 4),
    State("TX", "48", "Texas", 31290831, 6),
    State("UT", "49", "Utah", 3503613, 8),
    State("VA", "51", "Virginia", 8811195, 3),
    State("VT", "50", "Vermont", 648493, 1),
    State("WA", "53", "Washington", 7958180, 10),
    State("WI", "55", "Wisconsin", 5960975, 5),
    State("WV", "54", "West Virginia", 1769979, 3),
    State("WY", "56", "Wyoming", 587618, 8),
)


def fold_place(text: str) -> str:
    """A place's name without case, spaces or punctuation."""
    return "".join(letter for letter in text.casefold() if letter.isalnum())


_BY_SPELLING = {
    fold_place(spelling): state
    for state in STATES
    # Spreadsheets drop a FIPS code's leading zero, and NSSP writes a state as its county 000.
    for fips in (state.fips, state.fips.lstrip("0"))
    for spelling in (state.code, state.name, fips, f"{fips}000", f"US-{state.code}")
}
_BY_SPELLING["washingtondc"] = _BY_SPELLING["dc"]
_OUT_OF_SCOPE = re.compile(
    r"us|usa|unitedstates|national|nat|0+|(hhs|region|hhsregion|cen)\d+|(60|66|69|72|78)(000)?"
    r"|pr|puertorico|gu|guam|vi|(us)?virginislands|as|americansamoa|mp|(commonwealthofthe)?northernmarianaislands"
)


def find_state(text: str) -> State | None:
    """The state with this postal code, name or FIPS code, in any case."""
    return _BY_SPELLING.get(fold_place(text.strip().removesuffix(".0")))


def is_out_of_scope(text: str) -> bool:
    """The nation, a region or a territory. Sources carry them and they get no decision, which deserves no warning."""
    return bool(_OUT_OF_SCOPE.fullmatch(fold_place(text)))


def counties_in(text: str | None) -> list[str]:
    """Of an area or a site, as CDC lists them."""
    return [name for part in re.split("[,;]", text or "") if (name := part.strip())]


def fold_county(name: str) -> str:
    """As `fold_place`, and without what people add to a county's name or spell in full."""
    name = re.sub(r"\s+(county|parish|borough|co\.?)$", "", name.strip(), flags=re.IGNORECASE)
    letters = unicodedata.normalize("NFKD", re.sub(r"^saint\b", "st", name, flags=re.IGNORECASE))
    return fold_place(letters)
