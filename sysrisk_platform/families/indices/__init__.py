"""Indices of how stressed the whole system is."""

from sysrisk_platform.declarations import Forecast, Gauge, Headline
from sysrisk_platform.engine.family import Family

from . import figures
from .settings import IndexSettings
from .stages import MEASURE_STAGE


def _gauge(
    name: str,
    label: str,
    unit: str,
    meaning: str,
    column: str | None = None,
    failure: str | None = None,
) -> Gauge:
    sql = f"SELECT date, {column or name} AS value, true AS converged FROM systemic_indices"
    return Gauge(name, label, unit, meaning, f"FROM ({sql}) WHERE value IS NOT NULL", failure)


_CATFIN = Forecast(
    "catfin",
    "CATFIN, as each bank's VaR on the next day",
    """
    SELECT returns.date, ticker AS bank, true AS converged, catfin_probability AS expected_rate,
        -log_return > catfin AS exceeded
    FROM systemic_indices AS made JOIN (
        SELECT date, lead(date) OVER (ORDER BY date) AS next_date
        FROM (SELECT DISTINCT date FROM returns)
    ) USING (date) JOIN returns ON returns.date = next_date
    WHERE catfin IS NOT NULL AND ticker IN (SELECT ticker FROM banks)""",
    ("catfin",),
)

FAMILY = Family(
    "indices",
    "The absorption ratio, turbulence, correlation surprise, CATFIN and CISS.",
    IndexSettings,
    (MEASURE_STAGE,),
    headlines=(
        Headline(
            "factor_weight",
            "Weight in the main factor",
            "decimal",
            "The bank's share in the strongest common movement of all banks' prices.",
            "SELECT date, bank, loading ** 2 AS value, true AS converged "
            "FROM absorption_loadings WHERE component = 1",
        ),
    ),
    gauges=(
        _gauge("ciss", "Composite stress", "ratio", figures.CISS_MEANING),
        _gauge("catfin", "CATFIN", "decimal", figures.CATFIN_MEANING),
        _gauge("turbulence", "Turbulence", "ratio", figures.TURBULENCE_MEANING, "mean_turbulence"),
        _gauge(
            "absorption",
            "Absorption ratio",
            "decimal",
            figures.ABSORPTION_MEANING,
            failure="It measures how alike banks move, not how stressed they are: on the US "
            "panel a calm week of 2017 equals the eve of Lehman's failure.",
        ),
    ),
    forecasts=(_CATFIN,),
    sections=figures.SECTIONS,
)
