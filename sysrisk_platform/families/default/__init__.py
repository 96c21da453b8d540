"""Default risk of Calice, Ioannidis and Williams: Merton's model, a stress test and a VAR-BEKK."""

from sysrisk_platform.engine.family import Family

from .components import CDS_STAGE
from .figures import SECTIONS
from .fitting import FIT_STAGE
from .fluctuation import FLUCTUATION, FLUCTUATION_OVER
from .measures import GAUGES, HEADLINES, STRESS_BAND
from .measuring import MEASURE_STAGE
from .settings import DefaultSettings
from .views import DISTANCE_AFTER, VIEWS

FAMILY = Family(
    "default",
    "Distance to default, a capital stress test, and a VAR-BEKK of equity and credit spreads.",
    DefaultSettings,
    (FIT_STAGE, MEASURE_STAGE, CDS_STAGE),
    headlines=HEADLINES,
    gauges=GAUGES,
    bands=(STRESS_BAND,),
    views=(*VIEWS, FLUCTUATION),
    macros=(DISTANCE_AFTER, FLUCTUATION_OVER),
    sections=SECTIONS,
)
