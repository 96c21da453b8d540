"""Goldman's Bayesian SRISK: distributions and buckets in place of a ranking of point estimates."""

from sysrisk_platform.declarations import AddOn, Headline, latest
from sysrisk_platform.engine.family import Family
from sysrisk_platform.families.srisk import FALLS_WITH_THE_MARKET

from .backtests import CRASH_LOSSES
from .figures import SECTIONS
from .fitting import FIT_STAGE, MARKET_STAGE
from .measuring import MEASURE_STAGE
from .ranking import RANKING_STAGE
from .settings import BayesSettings
from .tables import DENSITY, RANKS

_INTERVALS = f"""
    SELECT bank, as_of AS date, hpd_low AS low, hpd_high AS high, bucket, p.converged,
        b.converged AS bucket_converged
    FROM {latest("srisk_smooth_posterior")} AS p
    LEFT JOIN srisk_smooth_buckets AS b USING (date, bank) ORDER BY bank"""

_POSTERIOR_ROWS = "SELECT date, bank, mean AS value, converged, mark, shortfall AS unfloored FROM"

# The posterior means have no question: they repeat `srisk`, which would then vote twice.
FAMILY = Family(
    "srisk_bayes",
    "Posterior distributions of SRISK and its parts, buckets of banks, and simulated LRMES.",
    BayesSettings,
    (MARKET_STAGE, FIT_STAGE, MEASURE_STAGE, RANKING_STAGE),
    headlines=(
        Headline(
            "srisk_smooth_mean",
            "Bayesian SRISK",
            "millions",
            "SRISK averaged over all the model parameters that the data allow.",
            f"{_POSTERIOR_ROWS} srisk_smooth_posterior",
        ),
        Headline(
            "lrmes_simulated",
            "Simulated LRMES",
            "decimal",
            "The share of its market value that the bank loses in simulated market crashes.",
            "SELECT date, bank, lrmes AS value, converged, mark FROM srisk_simulated "
            "WHERE NOT illiquidity_adjusted",
            remark="SELECT format('A crash is a fall of {:.0f}% in {} days here.', "
            "100 * market_fall, horizon) FROM srisk_simulated ORDER BY date DESC LIMIT 1",
            question="fragility",
        ),
        Headline(
            "srisk_posterior_mean",
            "Daily Bayesian SRISK",
            "millions",
            "The posterior mean of SRISK at the day's own beta.",
            f"{_POSTERIOR_ROWS} srisk_posterior WHERE measure = 'srisk'",
            failure=FALLS_WITH_THE_MARKET,
        ),
    ),
    views=(RANKS, DENSITY),
    bands=(CRASH_LOSSES,),
    sections=SECTIONS,
    add_on=AddOn(__name__, {"intervals": _INTERVALS}),
)
