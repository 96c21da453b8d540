"""Currency codes, and the minor units in which some exchanges quote prices."""

import re

MINOR_UNITS = {"GBp": "GBP", "ZAc": "ZAR", "ILA": "ILS"}
"""Each is a hundredth of its currency."""
_OTHER_SPELLINGS = {"GBX": "GBp", "ZAC": "ZAc", "ZAX": "ZAc", "RMB": "CNY"}


def currency_code(text: str) -> str | None:
    """The code as it is stored, or None if the text has not the shape of one.

    Case tells pence from pounds: `GBp` is pence, but `gbp` is pounds.
    """
    text = text.strip()
    if text in MINOR_UNITS:
        return text
    if text == "ILs":
        return "ILA"
    if not re.fullmatch("[A-Za-z]{3}", text):
        return None
    return _OTHER_SPELLINGS.get(text.upper(), text.upper())


def major(code: str) -> str:
    return MINOR_UNITS.get(code, code)
