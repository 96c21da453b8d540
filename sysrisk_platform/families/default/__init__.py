"""Default risk of Calice, Ioannidis and Williams: Merton's model on a VAR-BEKK's volatility."""

from sysrisk_platform.engine.family import Family, Headline
from sysrisk_platform.families.default.components import CDS_STAGE
from sysrisk_platform.families.default.fitting import FIT_STAGE
from sysrisk_platform.families.default.fluctuation import FLUCTUATION, FLUCTUATION_OVER
from sysrisk_platform.families.default.measuring import MEASURE_STAGE
from sysrisk_platform.families.default.settings import DefaultSettings
from sysrisk_platform.families.default.views import DISTANCE_AFTER, VIEWS

FAMILY = Family(
    "default",
    "Distance to default and a capital stress test, from a VAR-BEKK of equity and credit spreads.",
    DefaultSettings,
    (FIT_STAGE, MEASURE_STAGE, CDS_STAGE),
    headlines=(
        Headline(
            "distance_to_default",
            "Distance to default",
            "standard deviations",
            "How large a fall in its assets the bank can survive over the coming year.",
            "SELECT date, bank, distance_to_default AS value FROM default_risk "
            "WHERE distance_to_default IS NOT NULL",
            higher_is_riskier=False,
        ),
        Headline(
            "capital_shortfall",
            "Capital shortfall",
            "millions",
            "The capital that would make the bank's default unlikely, at most its whole debt.",
            "SELECT date, bank, capped_shortfall AS value FROM default_risk "
            "WHERE capped_shortfall IS NOT NULL",
        ),
    ),
    views=(*VIEWS, FLUCTUATION),
    macros=(DISTANCE_AFTER, FLUCTUATION_OVER),
)
