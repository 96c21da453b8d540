"""CoVaR of Adrian and Brunnermeier: the system's value at risk when a bank is in distress."""

from sysrisk_platform.declarations import Forecast, Gauge, Headline
from sysrisk_platform.engine.family import Family

from .dynamic import DYNAMIC_STAGE
from .figures import INDEX_MEANING, SECTIONS
from .settings import CovarSettings
from .stages import FIT_STAGE, MEASURE_STAGE
from .tables import BACKTEST
from .views import COVAR_INDEX, DYNAMIC_BACKTEST


def _values(column: str, table: str) -> str:
    # Quantiles are found exactly, so none is unconverged.
    return f"SELECT date, bank, {column} AS value, true AS converged, mark FROM {table}"


def _outcomes(flag: str, view: str) -> str:
    columns = f"date, bank, true AS converged, quantile AS expected_rate, {flag} AS exceeded"
    return f"SELECT {columns} FROM {view}"


_HEADLINES = (
    Headline(
        "dynamic_delta_covar",
        "Delta-CoVaR",
        "decimal",
        "How much worse a bad week is for the system if this bank has a bad week too.",
        _values("delta_covar", "covar_dynamic"),
        question="importance",
    ),
    Headline(
        "dynamic_var",
        "Weekly value at risk",
        "decimal",
        "The log loss of this bank's shares in a bad week, at today's volatility.",
        _values("value_at_risk", "covar_dynamic"),
        question="fragility",
    ),
    Headline(
        "delta_covar",
        "Delta-CoVaR, linear",
        "decimal",
        "The same by the paper's quantile regressions on last week's state of the markets.",
        _values("delta_covar", "covar"),
        failure="Its 5% VaR was exceeded in 15% of the weeks of 2007 to 2009 on the US panel, and "
        "after a collapse it can forecast a gain.",
    ),
)

_FORECASTS = (
    Forecast(
        "dynamic_var",
        "Weekly VaR (calibrated)",
        _outcomes("var_exceeded", DYNAMIC_BACKTEST.name),
        ("dynamic_var", "dynamic_delta_covar", "covar_index"),
    ),
    Forecast(
        "dynamic_realised_covar",
        "CoVaR at the bank's actual return (calibrated)",
        _outcomes("realised_covar_exceeded", DYNAMIC_BACKTEST.name),
        ("dynamic_delta_covar", "covar_index"),
    ),
    Forecast(
        "dynamic_distress_covar",
        "CoVaR in the bank's bad weeks (calibrated)",
        _outcomes("distress_covar_exceeded", DYNAMIC_BACKTEST.name),
    ),
    Forecast(
        "weekly_var",
        "Weekly VaR (quantile regression)",
        _outcomes("var_exceeded", BACKTEST.name),
        ("delta_covar",),
    ),
    Forecast(
        "realised_covar",
        "CoVaR at the bank's actual return (quantile regression)",
        _outcomes("realised_covar_exceeded", BACKTEST.name),
        ("delta_covar",),
    ),
    Forecast(
        "covar",
        "CoVaR in the bank's bad weeks, which even a true model exceeds too often",
        _outcomes("covar_exceeded", BACKTEST.name),
        exact=False,
    ),
)

FAMILY = Family(
    "covar",
    "Weekly VaR, CoVaR and delta-CoVaR: calibrated, and by exact quantile regression.",
    CovarSettings,
    (FIT_STAGE, MEASURE_STAGE, DYNAMIC_STAGE),
    headlines=_HEADLINES,
    gauges=(
        Gauge(
            "covar_index",
            "CoVaR index",
            "decimal",
            INDEX_MEANING,
            "SELECT date, covar_index AS value, true AS converged FROM covar_index",
        ),
    ),
    views=(BACKTEST, DYNAMIC_BACKTEST, COVAR_INDEX),
    forecasts=_FORECASTS,
    sections=SECTIONS,
)
