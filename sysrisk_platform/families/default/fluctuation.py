"""The fluctuation test as a view, because it runs across windows.

Each row is the last point of `models.fluctuation.fluctuation_test` on the days up to it.
"""

import math

from sysrisk_platform.declarations import BANK, DATE, Macro, View, flag, integer, number, text

_LEVEL = 0.05
_LAGS = range(1, 6)


def _long_run_variance() -> str:
    """Newey and West's, expanded into running sums so that it is centred on each day's mean."""
    terms = ["sum(gain * gain) OVER past - n * mean * mean"]
    for lag in _LAGS:
        paired = f"FILTER (gain_{lag} IS NOT NULL) OVER past"
        terms.append(
            f"{2 * (1 - lag / (len(_LAGS) + 1))} * (sum(gain * gain_{lag}) OVER past"
            f" - mean * sum(gain + gain_{lag}) {paired} + (n - {lag}) * mean * mean)"
        )
    return f"({' + '.join(terms)}) / n"


def _with_critical_value(rows: str, days: str) -> str:
    """Solves the library's equation for `h` by substitution. DuckDB has no normal distribution, so
    Mills' ratio is approximated, to 0.3%."""
    length, discrete = f"(n / {days} - 1)", f"exp(-0.583 * h * sqrt(2 / {days}))"
    ends = f"(1 + {discrete} * (1 - exp(-h * sqrt({length}))))"
    mills = "1 / (0.661 * h + 0.339 * sqrt(h * h + 5.51))"
    scale = math.sqrt(2 / math.pi) / _LEVEL
    step = f"sqrt(2 * ln({scale} * ({ends} * {mills} + {length} * h * {discrete})))"
    rows = f"SELECT *, 3.0::DOUBLE AS h FROM ({rows})"
    for _ in range(6):
        rows = f"SELECT * REPLACE ({step} AS h) FROM ({rows})"
    return rows


def _sql(days: str) -> str:
    lagged = ", ".join(f"lag(gain, {lag}) OVER past AS gain_{lag}" for lag in _LAGS)
    past = "past AS (PARTITION BY bank ORDER BY date)"
    return f"""
    WITH gains AS (
        SELECT date, bank, converged, long_loglik - rolling_loglik AS gain FROM default_likelihoods
    ), running AS (
        SELECT *, count(*) OVER past AS n, avg(gain) OVER past AS mean, {lagged},
            avg(gain) OVER recent AS local_gain, bool_and(converged) OVER recent AS all_converged
        FROM gains
        WINDOW {past}, recent AS (PARTITION BY bank ORDER BY date ROWS {days} - 1 PRECEDING)
    ), scaled AS (
        SELECT date, bank, n, local_gain, all_converged, {_long_run_variance()} AS variance
        FROM running WINDOW {past}
    )
    SELECT date, bank, local_gain, local_gain * sqrt({days} / variance) AS statistic,
        h AS critical_value,
        CASE WHEN statistic > h THEN 'long' WHEN statistic < -h THEN 'rolling' ELSE 'neither' END
            AS favours,
        n::INTEGER AS n_days, all_converged AS converged
    FROM ({_with_critical_value(f"FROM scaled WHERE n >= {days} AND variance > 0", days)})"""


_COLUMNS = (
    DATE,
    BANK,
    number("local_gain", "log density", "Recent mean of the long less the rolling likelihood."),
    number("statistic", "standard deviations", "`local_gain` over its standard error."),
    number("critical_value", "standard deviations", "Two-sided 5% bound for a path this long.", 0),
    text("favours", "The fit that forecast significantly better.", "long", "rolling", "neither"),
    integer("n_days", "Days compared so far."),
    flag("converged", "False if a fit behind the recent days is `unconverged` in `fits`."),
)

FLUCTUATION = View(
    "default_fluctuation",
    "Whether the long or the rolling fit forecast better over the last 126 days.",
    _sql("126"),
    *_COLUMNS,
)
FLUCTUATION_OVER = Macro(
    "default_fluctuation_over",
    "`default_fluctuation` over another number of days, at least 20.",
    "days",
    _sql("days::INTEGER")
    + """
    WHERE CASE WHEN days::INTEGER < 20
        THEN error('default_fluctuation_over: days must be at least 20') ELSE true END""",
    *_COLUMNS,
)
