"""The family's figures in the report."""

from sysrisk_platform.declarations import Field, Figure, Section

CISS_MEANING = "High when money, bond and equity markets and the banks are all stressed at once."
ABSORPTION_MEANING = "The share of the banks' variance that a few common factors explain."
TURBULENCE_MEANING = "How unusual the banks' returns were, in size and pattern; 1 is ordinary."
CATFIN_MEANING = "The loss that a bank suffers on one day in a hundred, going by the last month."


def _history(key: str, title: str, meaning: str, unit: str, *fields: Field) -> Figure:
    columns = ", ".join(field.column for field in fields)
    sql = (
        f"SELECT date AS x, {columns} FROM systemic_indices "
        f"WHERE {fields[0].column} IS NOT NULL ORDER BY date"
    )
    lacking = "It needs more history or more banks; `fits` says which."
    return Figure(key, "history", title, meaning, unit, sql, fields, lacking=lacking)


_FIGURES = (
    _history(
        "ciss",
        "Composite stress (CISS)",
        CISS_MEANING,
        "0 to 1",
        Field("ciss", "CISS"),
        Field("ciss_floor", "If the markets were unrelated"),
    ),
    Figure(
        "ciss_segments",
        "history",
        "Stress by market",
        "Each market's volatility, spreads and losses, ranked among their values so far.",
        "0 to 1",
        "SELECT segment AS choice, date AS x, stress FROM ciss_segments ORDER BY segment, date",
        (Field("stress", "Stress"),),
        lacking="It needs three years of history.",
    ),
    _history(
        "absorption",
        "Absorption ratio",
        f"{ABSORPTION_MEANING} One very volatile bank raises it too, and its floor with it.",
        "%",
        Field("absorption", "Absorption", "percent"),
        Field("absorption_floor", "Unrelated banks", "percent"),
    ),
    _history(
        "turbulence",
        "Turbulence",
        f"{TURBULENCE_MEANING} A correlation surprise above 1 means that old links broke.",
        "ratio",
        Field("mean_turbulence", "Turbulence, mean of the week"),
        Field("correlation_surprise", "Correlation surprise"),
    ),
    _history(
        "catfin",
        "CATFIN",
        CATFIN_MEANING,
        "% of a bank's value",
        Field("catfin", "CATFIN", "percent"),
        Field("catfin_empirical", "Its empirical part", "percent"),
    ),
)

SECTIONS = (Section("system", "Stress indices", _FIGURES),)
