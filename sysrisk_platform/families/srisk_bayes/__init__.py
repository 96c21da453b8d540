"""Goldman's Bayesian SRISK: distributions and buckets in place of a ranking of point estimates."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families.srisk_bayes.fitting import FIT_STAGE, MARKET_STAGE
from sysrisk_platform.families.srisk_bayes.measuring import MEASURE_STAGE, RANKING_STAGE
from sysrisk_platform.families.srisk_bayes.settings import BayesSettings
from sysrisk_platform.families.srisk_bayes.tables import DENSITY, RANKS

FAMILY = Family(
    "srisk_bayes",
    "Posterior distributions of SRISK and its parts, buckets of banks, and simulated LRMES.",
    BayesSettings,
    (MARKET_STAGE, FIT_STAGE, MEASURE_STAGE, RANKING_STAGE),
    headlines=(
        Headline(
            "srisk_posterior_mean",
            "Bayesian SRISK",
            "millions",
            "SRISK averaged over all the model parameters that the data allow.",
            "SELECT date, bank, mean AS value FROM srisk_posterior WHERE measure = 'srisk'",
        ),
        Headline(
            "lrmes_simulated",
            "Simulated LRMES",
            "decimal",
            "The share of its market value that the bank loses in simulated market crashes.",
            "SELECT date, bank, lrmes AS value FROM srisk_simulated "
            "WHERE NOT illiquidity_adjusted AND lrmes IS NOT NULL",
        ),
    ),
    views=(RANKS, DENSITY),
)
