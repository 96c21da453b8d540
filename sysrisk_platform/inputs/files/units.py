"""Units and currencies, as headers and titles state them."""

import re
import unicodedata
from functools import cache

import numpy as np

IN_MILLIONS = {"units": -6, "thousands": -3, "millions": 0, "billions": 3}
"""Powers of ten."""
IN_BASIS_POINTS = {"bp": 0, "percent": 2, "decimal": 4}

_CODES = (
    "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|sek|nok|dkk|isk|pln|czk|huf|ron|bgn|hrk"
    "|rub|inr|krw|twd|thb|idr|myr|brl|mxn|clp|zar|zac|ils|ila|aed|qar|kwd|egp|ngn|try"
)
COMMON_CURRENCIES = frozenset(_CODES.split("|"))
CURRENCY = rf"(?:{_CODES}|(?:us|u|r|c|a|hk)?\$|[€£¥₹₩₽₺]|zł|kr\.?|kč|fr\.)"

_SPELLINGS = {
    "billions": "billions?|bn|bln|mrd|milliarden|milliards?",
    "millions": "millions?|mn|mm|mln|mio|mil|millionen|millones|milioni|milh[õo]es"
    "|meur|musd|百万元?",
    "thousands": "thousands?|000s|tsd|th|tausend|milliers|milhares|miles|teur|keur|kusd|千元",
    "bp": "bps?|basis ?points?",
    "percent": "%|percent|per cent|pct|prozent",
    "decimal": "decimals?",
}
_LETTERS = {"b": "billions", "m": "millions", "k": "thousands", "000": "thousands"}
_ANY_UNIT = "|".join([*_SPELLINGS.values(), *_LETTERS])
_FILLER = (
    r"in|en|em|de|of|per|year|annum|p\.?a|dollars?|euros?|pence|yen|points?|units?|local|currency"
    r"|lcu"
)
_ONLY_UNITS = re.compile(rf"(?:[\W_]*(?:{_ANY_UNIT}|{CURRENCY}|{_FILLER})){{1,6}}[\W_]*")
_BRACKETED = re.compile(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]")


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text).lower()


def is_unit(text: str) -> bool:
    """Whether the text states a unit or a currency, and nothing else."""
    return len(text) < 40 and bool(_ONLY_UNITS.fullmatch(_plain(text)))


@cache
def unit_in(text: str) -> str | None:
    """The unit in a text for which `is_unit` holds."""
    bare = re.sub(CURRENCY, " ", _plain(text).replace("_", " "))
    for unit, spellings in _SPELLINGS.items():
        if any(re.search(rf"(?<![a-z])({spellings})(?![a-z])", t) for t in (bare, _plain(text))):
            return unit
    return next((_LETTERS[word] for word in re.findall(r"\w+", bare) if word in _LETTERS), None)


def unit_in_title(title: str) -> str | None:
    """The one unit that a title states, as in "Total assets, in thousands of dollars"."""
    phrases = re.findall(r"[(\[]([^()\[\]]*)[)\]]", title)
    found = {unit_in(phrase) for phrase in phrases if is_unit(phrase) and len(phrase) > 1}
    for unit, spellings in _SPELLINGS.items():
        lead = rf"(?:\bin|\ben|\bunits?:?|{CURRENCY})"
        if re.search(rf"{lead} ?(?:{spellings})(?!\w)|\b(?:{spellings}) of\b", _plain(title)):
            found.add(unit)
    found.discard(None)
    return found.pop() if len(found) == 1 else None


def without_brackets(label: str) -> tuple[str, str]:
    """A label and the unit in brackets after it, if there is one."""
    found = _BRACKETED.fullmatch(label.translate({0xFF08: "(", 0xFF09: ")"}))
    return (found[1], found[2]) if found and is_unit(found[2]) else (label, "")


@cache
def split_unit(name: str) -> tuple[str, str]:
    """A sheet's or file's name, and the unit that ends it: `Market Cap (USD)`, `assets_eur_bn`."""
    for gap in re.finditer(r"[\s_,(\[-]+", name):
        if gap.start() and len(unit := name[gap.end() :].strip(" )]")) > 1 and is_unit(unit):
            return name[: gap.start()], unit
    return name, ""


def shifted(values: np.ndarray, power: int) -> np.ndarray:
    """Times a power of ten. Dividing by 1000 rounds once; multiplying by 0.001 would twice."""
    return values * 10.0**power if power >= 0 else values / 10.0**-power
