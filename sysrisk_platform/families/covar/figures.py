"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section, latest_of_each_bank

INDEX_MEANING = "The system's extra loss in a bad week if a typical bank has one too."

_INDEX = Figure(
    "covar_index",
    "history",
    "CoVaR index",
    f"{INDEX_MEANING} It covers all banks, weighted by market cap, and moves much as the VIX does.",
    "% of the system's value",
    "SELECT date AS x, covar_index FROM covar_index ORDER BY date",
    (Field("covar_index", "CoVaR index", "percent"),),
)

_CONDITIONS = Figure(
    "covar_conditions",
    "bars",
    "The system's bad week, given this bank's",
    "The system's value at risk for next week if this bank has an ordinary week, if it loses its "
    "own value at risk, and if it loses that or more.",
    "% of the system's value",
    f"""
    SELECT as_of, bank, ['An ordinary week', 'At its VaR', 'At or beyond its VaR'][step] AS x,
        [covar - delta_covar, covar, distress_covar][step] AS loss
    FROM {latest_of_each_bank("covar_dynamic")}, range(1, 4) AS steps(step) ORDER BY bank, step""",
    (Field("loss", "The system's VaR", "percent"),),
)

SECTIONS = (
    Section("overview", "", (_INDEX,)),
    Section("bank", "Stress scenarios", (_CONDITIONS,)),
)
