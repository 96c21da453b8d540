"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section, latest

BSI_MEANING = "How many of the largest banks the market expects to fail, if one of them does."
DIP_MEANING = "The market price of insuring the banks' creditors against a large joint loss."
_NOISE = "With no correlation"


def _history(columns: str) -> str:
    first = columns.split(",")[0].split(" AS ")[-1]
    return f"SELECT date AS x, {columns} FROM joint_default WHERE {first} IS NOT NULL ORDER BY date"


_FIGURES = (
    Figure(
        "distress_premium",
        "history",
        "Distress insurance premium",
        f"{DIP_MEANING} The band is two simulation errors.",
        "% of liabilities a year",
        _history("dip, dip - 2 * dip_se AS low, dip + 2 * dip_se AS high, dip_floor"),
        (Field("dip", "Premium", "percent", "low", "high"), Field("dip_floor", _NOISE, "percent")),
        lacking="It needs balance sheets.",
    ),
    Figure(
        "banking_stability",
        "history",
        "Banking stability index",
        f"{BSI_MEANING} It steps when the largest banks change.",
        "banks",
        _history("bsi, bsi_floor"),
        (Field("bsi", "Index"), Field("bsi_floor", _NOISE)),
    ),
    Figure(
        "joint_pod",
        "history",
        "Joint probability of default",
        "That all of the largest banks fail within a year. Spreads include a price for risk, so "
        "the real probability is lower.",
        "basis points",
        _history("1e4 * jpod AS jpod, 1e4 * jpod_floor AS jpod_floor"),
        (Field("jpod", "Probability"), Field("jpod_floor", _NOISE)),
    ),
    Figure(
        "distress_dependence",
        "heatmap",
        "If one fails, who follows?",
        "The probability that the row's bank defaults, given that the column's does.",
        "%",
        f"SELECT as_of, given AS x, bank AS y, probability FROM {latest('distress_dependence')} "
        "ORDER BY y, x",
        (Field("probability", "Probability", "percent"),),
    ),
    Figure(
        "contingent_claims",
        "history",
        "Contingent liabilities",
        "Creditors' losses that share prices imply and CDS spreads do not: what the market may "
        "expect the state to bear. It rests on a year's volatility, so it rises after a collapse, "
        "not before, and the quantile stays up for a second year.",
        "{money}",
        _history("contingent_liability, cca_var, cca_es"),
        (
            Field("contingent_liability", "On the day", "money"),
            Field("cca_var", "95% of the last year", "money"),
            Field("cca_es", "Mean beyond that", "money"),
        ),
        lacking="It needs market caps, balance sheets and an interest rate.",
    ),
)

SECTIONS = (Section("system", "Joint default", _FIGURES),)
