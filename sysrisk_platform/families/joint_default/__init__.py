"""How likely several banks are to fail together, and what insuring against it would cost."""

from sysrisk_platform.declarations import Forecast, Gauge, Headline, literal
from sysrisk_platform.engine.family import SYSTEM, Family

from .figures import BSI_MEANING, DIP_MEANING, SECTIONS
from .settings import JointDefaultSettings
from .stages import MEASURE_STAGE


def _of_banks(value: str) -> str:
    return f"SELECT date, bank, {value} AS value, true AS converged, mark FROM joint_default_banks"


def _of_system(column: str) -> str:
    rows = f"joint_default WHERE {column} IS NOT NULL"
    return f"SELECT date, {column} AS value, true AS converged FROM {rows}"


FAMILY = Family(
    "joint_default",
    "CIMDO's joint probabilities, the distress insurance premium and systemic contingent claims.",
    JointDefaultSettings,
    (MEASURE_STAGE,),
    headlines=(
        Headline(
            "dip_contribution",
            "Part of the distress premium",
            "millions",
            "The bank's part in the yearly price of insuring the system against a large loss.",
            _of_banks("dip_contribution * sum(liabilities) OVER (PARTITION BY date)"),
            question="importance",
        ),
        Headline(
            "cds_pod",
            "Default probability by CDS",
            "decimal",
            "The chance of default within a year that the bank's CDS spread prices in.",
            _of_banks("pod"),
            question="fragility",
        ),
    ),
    gauges=(
        Gauge("dip", "Distress insurance premium", "decimal", DIP_MEANING, _of_system("dip")),
        Gauge(
            "bsi",
            "Banking stability index",
            "banks",
            BSI_MEANING,
            _of_system("bsi"),
            failure="It counts the failures that would follow one, however unlikely that one "
            "is: on the US panel it is lower in October 2008 than in 2012.",
        ),
    ),
    forecasts=(
        # A level that persists sets records in runs, so even a true model misses the rate.
        Forecast(
            "cca_var",
            "Contingent liabilities above last week's 95% quantile",
            f"""
            SELECT date, {literal(SYSTEM)} AS bank, true AS converged,
                0.05::DOUBLE AS expected_rate,
                contingent_liability > lag(cca_var) OVER (ORDER BY date) AS exceeded
            FROM joint_default""",
            exact=False,
        ),
    ),
    sections=SECTIONS,
)
