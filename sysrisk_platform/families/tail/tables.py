"""What the tail family stores, and the views over it."""

from typing import get_args

from sysrisk_platform.declarations import (
    BANK,
    MARK,
    WEEK,
    WINDOW_START,
    Column,
    Table,
    View,
    flag,
    integer,
    number,
    probability,
    text,
)

from .settings import Basis

VAR_VARIABLES = ("rsi_share", "fed_funds", "term_spread", "market_return", "vix")
"""In Cholesky order."""
RATE_CHANGES = {"fed_funds": "fed_funds_change", "term_spread": "term_spread_change"}
"""What stands in for the rates in a model that their levels would make explosive."""

_BASIS = text("basis", "CDS spreads, their log changes, or equity losses.", *get_args(Basis))
_LOSS_UNIT = "basis points for cds_level, else decimal log change"
_OTHER = text("other", "The other bank's ticker.")
_RSI = number("rsi", "banks", "Other banks in distress, on average, when this one is.", 0)
_RSI_SHARE = number("rsi_share", "decimal", "`rsi` as a share of the banks compared.", 0, 1)
_N_OTHERS = integer("n_others", "Other banks that it could be compared with.")
_REASON = text("reason", "Why a value in this row is NULL.", nullable=True)
_STABLE = flag("stable", "False if the estimate is explosive; it is then `unconverged` in `fits`.")


def _variable(name: str, description: str) -> Column:
    return text(name, description, *VAR_VARIABLES, *RATE_CHANGES.values())


TAIL_DEPENDENCE = Table(
    "tail_dependence",
    "Weekly probability of joint failure of every pair of banks, in both orders.",
    ("date", "basis", "bank", "other"),
    WEEK,
    _BASIS,
    BANK,
    _OTHER,
    probability("cpjf", "That both are in distress, given that at least one is."),
    integer("n_days", "Days of the trailing period on which both have a quote."),
    integer("distress_days", "Of those, the days on which `bank` is in distress."),
    integer("joint_days", "Of those, the days on which `other` is too."),
)

RISK_STABILITY = Table(
    "risk_stability",
    "Weekly Risk-Stability Index: how many banks share a bank's days of distress.",
    ("date", "basis", "bank"),
    WEEK,
    _BASIS,
    BANK,
    _RSI,
    _RSI_SHARE,
    _N_OTHERS,
    probability("mean_cpjf", "Mean CPJF with those banks."),
    probability("rsi_share_floor", "The `rsi_share` of unrelated banks.", nullable=True),
)

TAIL_SKIPS = Table(
    "tail_skips",
    "Why a bank quoted that day is not in `risk_stability`, or a pair not in `tail_dependence`.",
    ("date", "basis", "bank", "other"),
    WEEK,
    _BASIS,
    BANK,
    text("other", "The other bank's ticker, or `(system)` if no pair with `bank` is left."),
    integer("n_days", "Days of the trailing period on which the bank, or both, have a quote."),
    text("reason", "The cause."),
)

TAIL_INDEX = Table(
    "tail_index",
    "Weekly Hill estimate of each bank's tail, P(loss > x) = tail_scale * x ^ -hill_index.",
    ("date", "basis", "bank"),
    WEEK,
    _BASIS,
    BANK,
    integer("n_days", "Days of the trailing period with a quote."),
    integer("k", "Largest values in the estimate.", nullable=True),
    number("threshold", _LOSS_UNIT, "The (k+1)-th largest value.", 0, nullable=True),
    number("hill_index", "exponent", "Tail index; lower is heavier.", 0, nullable=True),
    number("hill_index_se", "exponent", "Its error for independent days.", 0, nullable=True),
    number(
        "tail_scale",
        "loss ^ hill_index",
        "Scale of the tail; NULL if too large or small for a DOUBLE.",
        0,
        nullable=True,
    ),
    number("log_tail_scale", "log", "Natural logarithm of the scale.", nullable=True),
    number(
        "extreme_value_at_risk",
        _LOSS_UNIT,
        "The day's value that is exceeded with `extreme_probability`.",
        0,
        nullable=True,
    ),
    _REASON,
    probability("extreme_probability", "The setting in force.", nullable=True),
    MARK,
)

TAIL_PATHS = Table(
    "tail_paths",
    "Hill index and L(1,1) against k in the period before the window, for choosing k.",
    ("window_start", "basis", "bank", "k"),
    WINDOW_START,
    _BASIS,
    BANK,
    integer("k", "The value of the setting `k` that is tried.", 2),
    number("hill_index", "exponent", "Tail index; NULL if there is none.", 0, nullable=True),
    number(
        "mean_l11",
        "ratio",
        "Mean L(1,1) with the other banks: 1 is complete tail dependence, 2 none.",
        1,
        2,
        nullable=True,
    ),
)

TAIL_CONTAGION = Table(
    "tail_contagion",
    "Directional distress matrix of the two periods before the window, matched day by day.",
    ("window_start", "basis", "bank", "other"),
    WINDOW_START,
    _BASIS,
    text("bank", "The bank in the earlier period."),
    text("other", "The bank in the later period; it can be the same."),
    probability("cpjf", "That both are in distress, given that one is.", nullable=True),
    integer("n_days", "Positions at which both have a quote."),
    _REASON,
    probability("cpjf_floor", "The `cpjf` of unrelated banks.", nullable=True),
)

TAIL_PERSISTENCE = Table(
    "tail_persistence",
    "Each bank's row of the directional matrix, summed, and its diagonal.",
    ("window_start", "basis", "bank"),
    WINDOW_START,
    _BASIS,
    BANK,
    number("lagged_rsi", "banks", "Others in distress a period after it.", 0, nullable=True),
    number("lagged_rsi_share", "decimal", "As a share of `n_others`.", 0, 1, nullable=True),
    _N_OTHERS,
    probability("persistence", "CPJF with its own earlier period.", nullable=True),
    _REASON,
)

TAIL_VAR_MODELS = Table(
    "tail_var_models",
    "The panel VAR of each window and basis.",
    ("window_start", "basis"),
    WINDOW_START,
    _BASIS,
    text("variables", "Its variables in Cholesky order, separated by commas."),
    integer("lags", "Weeks of lags.", 1),
    integer("n_obs", "Bank-weeks in the estimate."),
    integer("n_banks", "Banks in the estimate."),
    integer("n_weeks", "Weeks in the estimate."),
    number("max_root", "modulus", "Largest eigenvalue of the companion matrix.", 0),
    _STABLE,
    text("estimator", "The setting `var_estimator`.", "within", "gmm", nullable=True),
)

TAIL_VAR_LAGS = Table(
    "tail_var_lags",
    "The Schwarz criterion of each lag order tried; the lowest wins.",
    ("window_start", "basis", "lags"),
    WINDOW_START,
    _BASIS,
    integer("lags", "Weeks of lags.", 1),
    number("schwarz_periods", "log", "With the weeks as the sample size."),
    number("schwarz_rows", "log", "With banks x weeks as the sample size."),
)

TAIL_VAR_COEFFICIENTS = Table(
    "tail_var_coefficients",
    "The panel VAR's coefficients, with both kinds of standard error.",
    ("window_start", "basis", "equation", "variable", "lag"),
    WINDOW_START,
    _BASIS,
    _variable("equation", "The variable explained."),
    _variable("variable", "The lagged variable."),
    integer("lag", "Its lag in weeks.", 1),
    number("estimate", "varies", "The estimate."),
    number("robust_se", "varies", "Error robust to heteroskedasticity, as in the paper.", 0),
    number("clustered_se", "varies", "Error clustered by date.", 0),
    _STABLE,
)

_RESPONSE_UNIT = "the variable's: decimal for rsi_share and market_return, else percent"

TAIL_VAR_RESPONSES = Table(
    "tail_var_responses",
    "The panel VAR's responses to orthogonal shocks of one standard deviation.",
    ("window_start", "basis", "variable", "shock", "horizon"),
    WINDOW_START,
    _BASIS,
    _variable("variable", "The variable that responds."),
    _variable("shock", "The variable that is shocked."),
    integer("horizon", "Weeks since the shock."),
    number("response", _RESPONSE_UNIT, "Response at the estimate."),
    number("band_low", _RESPONSE_UNIT, "5% quantile of the Monte Carlo draws."),
    number("band_high", _RESPONSE_UNIT, "95% quantile of the Monte Carlo draws."),
    _STABLE,
)

TAIL_VAR_DECOMPOSITION = Table(
    "tail_var_decomposition",
    "The panel VAR's forecast-error variance, split by shock.",
    ("window_start", "basis", "variable", "shock", "horizon"),
    WINDOW_START,
    _BASIS,
    _variable("variable", "The variable that is forecast."),
    _variable("shock", "The variable that is shocked."),
    integer("horizon", "Weeks ahead.", 1),
    number("share", "decimal", "The shock's share; a variable's shares sum to 1.", 0, 1),
    _STABLE,
)

_GROUP = text("group_name", "The group in `bank_groups`, or `(no group)`.")

TAIL_GROUP_DEPENDENCE = View(
    "tail_group_dependence",
    "Weekly mean CPJF within and across groups of banks.",
    """
    SELECT d.date, d.basis,
           coalesce(g.group_name, '(no group)') AS group_name,
           coalesce(h.group_name, '(no group)') AS other_group,
           avg(d.cpjf) AS cpjf,
           count(*) FILTER (g.group_name IS DISTINCT FROM h.group_name OR d.bank < d.other)::INTEGER
               AS n_pairs
    FROM tail_dependence d
    LEFT JOIN bank_groups g ON g.bank = d.bank
    LEFT JOIN bank_groups h ON h.bank = d.other
    GROUP BY d.date, d.basis, g.group_name, h.group_name
    """,
    WEEK,
    _BASIS,
    _GROUP,
    text("other_group", "The other banks' group; the same for the mean within a group."),
    probability("cpjf", "Mean over the pairs."),
    integer("n_pairs", "Distinct pairs in the mean."),
)

TAIL_GROUP_STABILITY = View(
    "tail_group_stability",
    "Weekly mean Risk-Stability Index of each group of banks.",
    """
    SELECT r.date, r.basis, coalesce(g.group_name, '(no group)') AS group_name,
           avg(r.rsi) AS rsi, avg(r.rsi_share) AS rsi_share, count(*)::INTEGER AS n_banks
    FROM risk_stability r LEFT JOIN bank_groups g ON g.bank = r.bank
    GROUP BY r.date, r.basis, g.group_name
    """,
    WEEK,
    _BASIS,
    _GROUP,
    _RSI,
    _RSI_SHARE,
    integer("n_banks", "Banks in the mean."),
)

# One basis for all banks, since a ranking across bases would mean nothing. The bases differ in
# level, so a switch looks like a change in risk: counting the rows so far, with a wide margin,
# keeps a few missing quotes or a late file from causing one.
TAIL_HEADLINE = View(
    "tail_headline",
    "`risk_stability` on equity, or on CDS changes once those have had 1.5 times as many rows.",
    """
    WITH chosen AS (
        SELECT date, CASE
            WHEN sum(count(*) FILTER (basis = 'cds_change')) OVER so_far
                >= 1.5 * sum(count(*) FILTER (basis = 'equity')) OVER so_far
            THEN 'cds_change' ELSE 'equity' END AS basis
        FROM risk_stability GROUP BY date WINDOW so_far AS (ORDER BY date)
    )
    SELECT date, bank, basis, rsi, rsi_share FROM risk_stability JOIN chosen USING (date, basis)
    """,
    WEEK,
    BANK,
    _BASIS,
    _RSI,
    _RSI_SHARE,
)
