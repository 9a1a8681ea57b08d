"""The spellings of a date.

A spelling is recognised from a cell's shape, its text with every digit replaced by 9. A column
has few shapes however long it is, so its digits can then be read as arrays.
"""

import re
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia leden ledna",
    "february februar février febrero febbraio fevereiro februari luty lutego únor února",
    "march märz mrz mars marzo março maart mrt marzec marca březen března",
    "april avril abril aprile kwiecień kwietnia duben dubna",
    "may mai mayo maggio maio mei maj maja květen května",
    "june juni juin junio giugno junho czerwiec czerwca červen června",
    "july juli juillet julio luglio julho lipiec lipca červenec července",
    "august août agosto augustus sierpień sierpnia srpen srpna",
    "september septembre septiembre settembre setembro wrzesień września září",
    "october oktober octobre octubre ottobre outubro październik października říjen října",
    "november novembre noviembre novembro listopad listopada listopadu",
    "december dezember décembre diciembre dicembre dezembro grudzień grudnia prosinec prosince",
)
# The year before each Japanese era's first.
ERAS = {"令和": 2018, "r": 2018, "平成": 1988, "h": 1988, "昭和": 1925, "s": 1925}

_WEEKDAY = r"(?:(?:mo|tu|we|th|fr|sa|su|di|mi|do|so)[a-z]*\.?,? +)?"
_NAME = r"(?P<name>[^\W\d_]{3,12})\.?"
_DAY = r"(?P<day>99?)(?:st|nd|rd|th|er)?"
_GAP = r"(?:[-/.,]? ?| de )"
_ERA = "(?P<era>" + "|".join(ERAS) + ") ?"
_CLOCK = (
    r"(?P<hour>99?)[:時](?P<minute>99)分?(?::?(?P<second>99)秒?(?:[.,](?P<fraction>9{1,9}))?)?"
    r" ?(?P<half>[ap])?(?(half)\.?m\.?)"
)
_ZONE = (
    r" ?\(?(?P<zone>z|utc|msk|wib|mes?z|[a-z]{1,4}t|[a-z]+/[a-z_/]+)?\)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>99?)(?::?(?P<zone_minute>99))?(?: ?[(\[]?[a-z_/]+[)\]]?)?)?"
)
_PACKED_CLOCK = r"(?P<hour>99):?(?P<minute>99)?(?P<second>99)?"
_TIME = rf"(?: ?\(\w{{1,3}}\))?(?:(?:t|,? +|[_:]){_CLOCK}{_ZONE}|z)?"
_DAYS = (
    r"(?P<year>9999)[-/. ] ?(?P<month>99?)[-/. ] ?(?P<day>99?)\.?",
    r"(?P<a>99?)(?P<mark>[-/.]) ?(?P<b>99?)(?P=mark) ?(?P<c>9999|99)",
    rf"{_DAY}{_GAP}{_NAME}{_GAP}'?(?P<year>9999|99)",
    rf"{_NAME}{_GAP}{_DAY}(?:[-/., ] ?)'?(?P<year>9999|99)",
    rf"(?P<year>9999){_GAP}{_NAME}{_GAP}{_DAY}",
    r"(?P<year>9999) ?[年년] ?(?P<month>99?) ?[月월] ?(?P<day>99?) ?[日일]",
    rf"{_ERA}(?P<year>99?|元)[年./](?P<month>99?)[月./](?P<day>99?)日?",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<year>9999)-d(?P<ordinal>999)",
)
_PERIODS = (
    r"(?P<year>9999)(?:[-/]|[- ]?m)(?P<month>99?)",
    r"(?P<month>99?)[-/](?P<year>9999)",
    rf"{_NAME}{_GAP}'?(?P<year>9999|99)",
    rf"(?P<year>9999){_GAP}{_NAME}",
    r"(?P<year>9999)[-/:. ]?q(?P<quarter>99?)",
    r"q(?P<quarter>9)[-/ ]*'?(?P<year>9999|99)",
    r"(?P<quarter>9)q[-/ ]?(?P<year>9999|99)",
    r"(?P<year>9999)[- ]?[hs](?P<semester>9)",
    r"(?P<year>9999)[- ]?w(?P<week>99?)",
    r"(?P<year>9999)年(?: ?(?P<month>99?)月|度)?",
    rf"{_ERA}(?P<year>99?|元)年(?: ?(?P<month>99?)月|度)?",
    rf"(?P<year>9999)(?P<month>99)(?P<day>99)[t _-]?{_PACKED_CLOCK}{_ZONE}",
    r"(?P<year>9999)m(?P<month>99)d(?P<day>99)",
    r"(?P<year>9999)(?P<month>99)?",
    r"(?P<year>9999)\.(?P<month>99)",
    r"(?P<month>99)\.(?P<year>9999)",
)
_SPELLINGS = (
    *(_WEEKDAY + day + _TIME for day in _DAYS),
    *_PERIODS,
    *(rf"{day} (?=9999){_PACKED_CLOCK}{_ZONE}" for day in _DAYS),
)
_LONGEST = 60  # characters: weekday, month, time and zone in full
_NINES = str.maketrans("012345678", "9" * 9)


class Spelling(NamedTuple):
    """Where a shape keeps each part of a date, the parts that its letters give, and its zone."""

    spans: dict[str, tuple[int, int]]
    constants: dict[str, int]
    zone: str | None = None


def shape_of(cell: str) -> str:
    """The cell with every digit replaced by 9."""
    return cell.translate(_NINES)


def is_clock(shape: str) -> bool:
    """Whether the shape is a time of day with no date."""
    return re.fullmatch(_CLOCK + _ZONE, shape, re.IGNORECASE) is not None


@lru_cache(maxsize=4096)
def spelling_of(shape: str) -> Spelling | None:
    """How to read a shape as a date; the spans count the bytes of its UTF-8 form."""
    start, _, end = shape.partition(" - ")
    shape = start if end == start else shape  # an interval counts as its start
    if "9" not in shape or len(shape) > _LONGEST:
        return None
    for pattern in _SPELLINGS:
        match = re.fullmatch(pattern, shape, re.IGNORECASE)
        if match and (spelling := _describe(match)):
            return spelling
    return None


def _describe(match: re.Match[str]) -> Spelling | None:
    spans, constants = {}, {}
    for part, text in match.groupdict().items():
        if text is None:
            continue
        if text.startswith("9"):
            start = len(match.string[: match.start(part)].encode())
            spans[part] = (start, start + len(text))
        elif part == "name":
            month = month_of(text.lower())
            if month is None:
                return None
            constants["month"] = month
        elif part == "era":
            constants[part] = ERAS.get(text.lower(), 0)
        elif part == "year":
            constants[part] = 1
        elif part == "half":
            constants[part] = 12 if text in "pP" else 0
        elif part == "sign":
            constants[part] = 1 if text == "+" else -1
        elif part == "mark":
            constants["dotted"] = text == "."
    return Spelling(
        spans, constants, None if "sign" in constants else match.groupdict().get("zone")
    )


def month_of(name: str) -> int | None:
    """The month that a name or its abbreviation stands for; English wins where two would."""
    months = list(enumerate(_MONTH_NAMES, 1))
    exact = (month for month, names in months if name in names.split() or names.startswith(name))
    return next(chain(exact, (month for month, names in months if f" {name}" in names)), None)
