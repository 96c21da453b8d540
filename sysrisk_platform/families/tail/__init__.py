"""Tail dependence: which banks have their worst days together."""

from sysrisk_platform.declarations import Headline
from sysrisk_platform.engine.family import Family, Stage

from ..pairs import PAIR_LIMIT
from . import tables
from .bases import SIGNALS
from .feedback import ECONOMY, fit_feedback
from .figures import SECTIONS
from .own_tail import measure_own_tail
from .pairs import measure_pairs
from .periods import fit_directional, fit_paths
from .settings import VAR_KEYS, TailSettings

_NOT_FOR_COUNTS = ("extreme_probability", *VAR_KEYS)

MEASURE = Stage(
    "tail_measure",
    "A bank's weekly Hill index, tail scale and extreme VaR.",
    "bank",
    "window",
    measure_own_tail,
    reads=SIGNALS,
    tables=(tables.TAIL_INDEX,),
    settings=(TailSettings,),
    ignores=VAR_KEYS,
)
SYSTEM_WIDE = Stage(
    "tail_system",
    "Weekly joint-failure probabilities of all pairs, and the Risk-Stability Index.",
    "window",
    "window",
    measure_pairs,
    reads=(*SIGNALS, PAIR_LIMIT),
    tables=(tables.TAIL_DEPENDENCE, tables.RISK_STABILITY, tables.TAIL_SKIPS),
    settings=(TailSettings,),
    ignores=_NOT_FOR_COUNTS,
)
DIRECTIONAL = Stage(
    "tail_directional",
    "Distress in one period against the next: contagion, lagged RSI and persistence.",
    "window",
    "past",
    fit_directional,
    reads=(*SIGNALS, PAIR_LIMIT),
    tables=(tables.TAIL_CONTAGION, tables.TAIL_PERSISTENCE),
    settings=(TailSettings,),
    ignores=_NOT_FOR_COUNTS,
)
K_CHOICE = Stage(
    "tail_k_choice",
    "The Hill index and L(1,1) over a range of k.",
    "window",
    "past",
    fit_paths,
    reads=SIGNALS,
    tables=(tables.TAIL_PATHS,),
    settings=(TailSettings,),
    ignores=_NOT_FOR_COUNTS,
)
PANEL_VAR = Stage(
    "tail_panel_var",
    "The panel VAR of the Risk-Stability Index, interest rates, the market return and the VIX.",
    "window",
    "past",
    fit_feedback,
    reads=(*SIGNALS, ECONOMY),
    tables=(
        tables.TAIL_VAR_MODELS,
        tables.TAIL_VAR_LAGS,
        tables.TAIL_VAR_COEFFICIENTS,
        tables.TAIL_VAR_RESPONSES,
        tables.TAIL_VAR_DECOMPOSITION,
    ),
    settings=(TailSettings,),
    ignores=("extreme_probability",),
)

FAMILY = Family(
    "tail",
    "Joint-failure probabilities, the Risk-Stability Index and its feedback with the economy.",
    TailSettings,
    (MEASURE, SYSTEM_WIDE, DIRECTIONAL, K_CHOICE, PANEL_VAR),
    (
        Headline(
            "rsi_share",
            "Risk-Stability Index",
            "decimal",
            "The share of the other banks that have one of their worst days when this bank does.",
            "SELECT date, bank, rsi_share AS value, true AS converged FROM tail_headline",
            question="importance",
        ),
        Headline(
            "rsi_share_cds_level",
            "Risk-Stability Index, CDS levels",
            "decimal",
            "The share of the other banks whose CDS spreads peak on the same days as this bank's.",
            "SELECT date, bank, rsi_share AS value, true AS converged FROM risk_stability "
            "WHERE basis = 'cds_level'",
            failure="Spreads trend, so unrelated banks often peak together by chance.",
        ),
    ),
    views=(tables.TAIL_GROUP_DEPENDENCE, tables.TAIL_GROUP_STABILITY, tables.TAIL_HEADLINE),
    sections=SECTIONS,
)
