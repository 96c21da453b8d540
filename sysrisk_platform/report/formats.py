"""The units in which the page shows a measure."""

from typing import Any

from sysrisk_platform.declarations import Format

_FORMATS: dict[str, tuple[Format, str]] = {
    "millions": ("money", "{money}"),
    "decimal": ("percent", "%"),
    "probability": ("percent", "%"),
}
_BILLIONS_FROM = 10_000


def format_and_unit(unit: str) -> tuple[Format, str]:
    return _FORMATS.get(unit, ("number", unit))


def money_unit(typical_liabilities: float | None, currency: str) -> dict[str, Any]:
    if (typical_liabilities or 0) >= _BILLIONS_FROM:
        return {"unit": f"{currency} bn", "millions": 1000}
    return {"unit": f"{currency} m", "millions": 1}


def spelled(value: float, value_format: Format, money: dict[str, Any]) -> str:
    """To three digits, for a sentence."""
    scale, suffix = {
        "money": (1 / money["millions"], f" {money['unit']}"),
        "percent": (100, "%"),
    }.get(value_format, (1, ""))
    shown = value * scale
    return (f"{shown:,.0f}" if abs(shown) >= 100 else f"{shown:.3g}") + suffix
