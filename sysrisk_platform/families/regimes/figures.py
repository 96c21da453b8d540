"""The family's figures in the report."""

from sysrisk_platform.declarations import (
    PLOTTED,
    Field,
    Figure,
    Section,
    labelled,
    latest,
    latest_of_each_bank,
)
from sysrisk_platform.engine.family import SYSTEM

_DIRECTIONS = {
    "contribution": "From the bank to the system",
    "exposure": "From the system to the bank",
}
_MODELS = {"A": "A: all weeks", "B": "B: sure weeks", "C": "C: mixture"}


_FIRST = Figure(
    "turmoil",
    "history",
    "Turmoil",
    "How likely the system is to be in its volatile regime, or the share of all banks that "
    "are in theirs.",
    "%",
    f"""
    SELECT date AS x, 'The system' AS choice, p_turmoil AS value, converged
    FROM regimes WHERE bank = '{SYSTEM}'
    UNION ALL SELECT date, 'Share of banks', turmoil_share, true FROM regime_breadth
    ORDER BY choice DESC, x""",
    (Field("value", "Turmoil", "percent"),),
)

_REGIMES = (
    Figure(
        "regime_path",
        "history",
        "Calm and turmoil",
        "The probability that the bank's shares were in their volatile regime, as judged in each "
        "week itself.",
        "%",
        f"""
        SELECT bank, date AS x, p_turmoil, converged FROM regimes
        WHERE {PLOTTED} ORDER BY bank, date""",
        (Field("p_turmoil", "Probability of turmoil", "percent"),),
    ),
    Figure(
        "contagion_betas",
        "bars",
        "Contagion in calm and in turmoil",
        "How much of a 1% weekly move passes on, by three ways of telling the regimes apart. A "
        "higher beta in turmoil is contagion; whiskers are 95% intervals.",
        "ratio",
        f"""
        SELECT as_of, bank, {labelled("direction", _DIRECTIONS)} AS choice,
            {labelled("model", _MODELS)} AS x, beta_calm, beta_turmoil,
            beta_calm - 1.96 * beta_calm_se AS calm_low,
            beta_calm + 1.96 * beta_calm_se AS calm_high,
            beta_turmoil - 1.96 * beta_turmoil_se AS turmoil_low,
            beta_turmoil + 1.96 * beta_turmoil_se AS turmoil_high, converged
        FROM {latest_of_each_bank("regime_contagion", "window_start")}
        ORDER BY direction, bank, model""",
        (
            Field("beta_calm", "Calm", low="calm_low", high="calm_high"),
            Field("beta_turmoil", "Turmoil", low="turmoil_low", high="turmoil_high"),
        ),
    ),
)

_TOGETHER = Figure(
    "comovement",
    "heatmap",
    "Co-movement of regimes",
    "1 if two banks were always in calm and in turmoil together, 0 if as often as not, -1 if "
    "never.",
    "-1 to 1",
    f"""
    SELECT as_of, other AS x, bank AS y, comovement, converged
    FROM {latest("regime_comovement", "window_start")} WHERE bank <> other ORDER BY y, x""",
    (Field("comovement", "Co-movement"),),
    reference=0,
)

_CONTAGION = Figure(
    "beta_change",
    "intervals",
    "Rise of beta in turmoil",
    "How much more of a weekly move passes on in turmoil than in calm, with 95% intervals. "
    "Above zero is contagion.",
    "ratio",
    f"""
    SELECT as_of, {labelled("direction", _DIRECTIONS)} AS choice,
        bank AS x, beta_change, beta_change - 1.96 * beta_change_se AS low,
        beta_change + 1.96 * beta_change_se AS high, converged
    FROM {latest("regime_contagion", "window_start")}
    WHERE model = 'A' AND bank <> '{SYSTEM}' ORDER BY direction, beta_change DESC, bank""",
    (Field("beta_change", "Turmoil less calm", low="low", high="high"),),
    reference=0,
    lacking="No bank's sample has enough weeks of both calm and turmoil.",
)

SECTIONS = (
    Section("overview", "", (_FIRST,)),
    Section("bank", "Regimes and contagion", _REGIMES),
    Section("system", "Who fails together", (_TOGETHER,)),
    Section("system", "Directional contagion", (_CONTAGION,)),
)
