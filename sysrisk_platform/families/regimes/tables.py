"""The tables and views of the regimes family."""

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    MARK,
    WEEK,
    WINDOW_START,
    Column,
    Table,
    View,
    correlation,
    flag,
    integer,
    number,
    probability,
    text,
)
from sysrisk_platform.engine.family import SYSTEM

_SUBJECT = text("bank", f"The bank's ticker, or `{SYSTEM}`.")
_OTHER = text("other", f"The other bank's ticker, or `{SYSTEM}`.")
_DIRECTION = text(
    "direction",
    "`contribution`: the bank is the source and the system responds; `exposure`: the reverse.",
    "contribution",
    "exposure",
)
_MISSING_CONTROLS = integer(
    "missing_controls", "The fit's controls that had no value last week and stand at their mean."
)


def _beta_error(name: str) -> Column:
    description = f"Standard error of `{name}`: White's for A and B, bootstrapped for C."
    return number(f"{name}_se", "ratio", description, 0, nullable=True)


REGIMES = Table(
    "regimes",
    "Weekly out-of-sample probability of turmoil, for each bank and the system.",
    ("date", "bank"),
    WEEK,
    _SUBJECT,
    probability("p_turmoil", "Filtered probability that this week was one of turmoil."),
    probability("p_turmoil_next", "Predicted probability that next week is one of turmoil."),
    WINDOW_START,
    _MISSING_CONTROLS,
    CONVERGED,
)

MODELS = Table(
    "regime_models",
    "What each fit says of calm and turmoil, and how well it mimics its sample of weekly returns.",
    ("window_start", "bank"),
    WINDOW_START,
    _SUBJECT,
    number("volatility_calm", "decimal", "Annualized residual volatility in calm.", 0),
    number("volatility_turmoil", "decimal", "Annualized residual volatility in turmoil.", 0),
    probability("stay_calm", "Probability that a calm week is followed by another."),
    probability("stay_turmoil", "Probability that a week of turmoil is followed by another."),
    probability("turmoil_share", "Mean smoothed probability of turmoil in the sample."),
    number("likelihood_ratio", "statistic", "Twice the log-likelihood gained over one regime."),
    number("implied_sd", "decimal", "Weekly standard deviation under the model.", 0),
    number("sample_sd", "decimal", "Weekly standard deviation in the sample.", 0),
    number("implied_skewness", "ratio", "Skewness under the model."),
    number("sample_skewness", "ratio", "Skewness in the sample."),
    number("implied_excess_kurtosis", "ratio", "Kurtosis less 3 under the model."),
    number("sample_excess_kurtosis", "ratio", "Kurtosis less 3 in the sample."),
    probability(
        "switching_gap_mean",
        "Mean absolute change in the smoothed probability when the controls switch too.",
        nullable=True,
    ),
    probability("switching_gap_sd", "Standard deviation of that change.", nullable=True),
    probability(
        "switching_p_value", "Likelihood-ratio test that the controls do not switch.", nullable=True
    ),
    CONVERGED,
)

CONTAGION = Table(
    "regime_contagion",
    "How much of the source's weekly return passes on, in the source's calm and in its turmoil.",
    ("window_start", "bank", "direction", "model"),
    WINDOW_START,
    BANK,
    _DIRECTION,
    text(
        "model",
        "`A`: weeks go to their likelier regime; `B`: sure weeks only; `C`: a mixture.",
        "A",
        "B",
        "C",
    ),
    number("beta_calm", "ratio", "Response to the source's return in calm."),
    number("beta_turmoil", "ratio", "Response to the source's return in turmoil."),
    number("beta_change", "ratio", "`beta_turmoil` less `beta_calm`."),
    _beta_error("beta_calm"),
    _beta_error("beta_turmoil"),
    _beta_error("beta_change"),
    number("t_statistic", "statistic", "`beta_change` over its error.", nullable=True),
    probability("p_value", "One-sided; small if beta rises in turmoil.", nullable=True),
    number("weeks_calm", "weeks", "Calm weeks in the fit; for C, their expected number.", 0),
    number("weeks_turmoil", "weeks", "Likewise, weeks of turmoil.", 0),
    CONVERGED,
)

CORRELATION = Table(
    "regime_correlation",
    "Correlation of bank and system in the source's regimes, and why it changes; from model A.",
    ("window_start", "bank", "direction"),
    WINDOW_START,
    BANK,
    _DIRECTION,
    correlation("correlation_calm", "Correlation that the model implies in calm.", nullable=False),
    correlation(
        "correlation_turmoil", "Correlation that the model implies in turmoil.", nullable=False
    ),
    number("correlation_change", "correlation", "Turmoil less calm: the sum of three parts."),
    number("beta_part", "correlation", "The part due to beta, at turmoil's volatility."),
    number("controls_part", "correlation", "The part due to the controls' covariance."),
    number("volatility_part", "correlation", "The part due to both sides' own volatility."),
    correlation("pearson_calm", "Sample correlation of the calm weeks."),
    correlation("pearson_turmoil", "Sample correlation in turmoil."),
    correlation("spearman_calm", "Spearman's rho of the calm weeks."),
    correlation("spearman_turmoil", "Spearman's rho in turmoil."),
)


def _transition(name: str, move: str, bank_state: str) -> Column:
    description = (
        f"Probability that the system {move} turmoil after a week of {bank_state} at the bank; "
        "NULL if the sample has no such week."
    )
    return probability(name, description, nullable=True)


def _effect(regime: str) -> tuple[Column, Column]:
    name = f"effect_on_{regime}"
    description = f"What the bank's turmoil adds to the log odds that the system stays in {regime}."
    error = f"Standard error of `{name}`; NULL where the data separate."
    return (
        number(name, "log odds", description, nullable=True),
        number(f"{name}_se", "log odds", error, 0, nullable=True),
    )


TRANSITIONS = Table(
    "regime_transitions",
    "How the bank's regime last week shifts the system's moves between calm and turmoil.",
    ("window_start", "bank"),
    WINDOW_START,
    BANK,
    _transition("p_enter_if_calm", "enters", "calm"),
    _transition("p_enter_if_turmoil", "enters", "turmoil"),
    _transition("p_stay_if_calm", "stays in", "calm"),
    _transition("p_stay_if_turmoil", "stays in", "turmoil"),
    *_effect("calm"),
    *_effect("turmoil"),
    number(
        "weeks_bank_alone",
        "weeks",
        "Expected weeks with only the bank in turmoil, behind `p_enter_if_turmoil`.",
        0,
    ),
    number(
        "weeks_system_alone",
        "weeks",
        "Expected weeks with only the system in turmoil, behind `p_stay_if_calm`.",
        0,
    ),
    flag("separated", "Some move never or always happens: its effect has a sign but no size."),
    CONVERGED,
    number("likelihood_ratio", "statistic", "Of the test behind `p_value`.", 0, nullable=True),
    probability(
        "p_value",
        "That the bank's regime has no effect; read the other columns only where it is small.",
        nullable=True,
    ),
    MARK,
)

VALUE_AT_RISK = Table(
    "regime_var",
    "Weekly out-of-sample VaR of the responding side, given the source's return in the same week.",
    ("date", "bank", "direction"),
    WEEK,
    BANK,
    _DIRECTION,
    flag("in_turmoil", "Whether the source's filtered probability of turmoil exceeds 0.5."),
    number("conditional_var", "decimal", "VaR with the intercept and beta of that regime."),
    number("unconditional_var", "decimal", "VaR with one intercept and beta for all weeks."),
    number("var_gap", "decimal", "Conditional less unconditional: the loss the latter misses."),
    number("log_return", "decimal", "The responding side's return in this week."),
    _MISSING_CONTROLS,
    CONVERGED,
    probability("quantile", "The share of weeks in which a VaR should be exceeded.", nullable=True),
)

VAR_GAPS = Table(
    "regime_var_gaps",
    "Regime-conditional less unconditional VaR, over the weeks of each fit's sample.",
    ("window_start", "bank", "direction"),
    WINDOW_START,
    BANK,
    _DIRECTION,
    number("mean_gap_calm", "decimal", "Mean gap in the source's calm weeks."),
    number("mean_gap_turmoil", "decimal", "Mean gap in the source's weeks of turmoil."),
    number("gap_low", "decimal", "5% quantile of the gap over all weeks."),
    number("gap_high", "decimal", "95% quantile of the gap over all weeks."),
)

_COMOVEMENT = correlation(
    "comovement", "1 if surely in the same regime, -1 if surely not.", nullable=False
)
_TURMOIL_COMOVEMENT = correlation(
    "turmoil_comovement", "Twice the probability that both are in turmoil, less 1.", nullable=False
)

COMOVEMENT = Table(
    "regime_comovement",
    "Mean co-movement of each pair's smoothed regimes before the window; the diagonal is 1.",
    ("window_start", "bank", "other"),
    WINDOW_START,
    _SUBJECT,
    _OTHER,
    _COMOVEMENT,
    _TURMOIL_COMOVEMENT,
    integer("n_weeks", "Weeks that both samples hold."),
    CONVERGED,
)

# A view, since 200 banks would give two million rows a year that `regimes` already determines.
COMOVEMENT_PATHS = View(
    "regime_comovement_paths",
    "Weekly out-of-sample co-movement of each pair's filtered regimes.",
    """
    SELECT date, one.bank, two.bank AS other,
        (2 * one.p_turmoil - 1) * (2 * two.p_turmoil - 1) AS comovement,
        2 * one.p_turmoil * two.p_turmoil - 1 AS turmoil_comovement,
        one.converged AND two.converged AS converged
    FROM regimes AS one JOIN regimes AS two USING (date)
    WHERE one.bank <> two.bank
    """,
    WEEK,
    _SUBJECT,
    _OTHER,
    _COMOVEMENT,
    _TURMOIL_COMOVEMENT,
    CONVERGED,
)

BREADTH = View(
    "regime_breadth",
    "How widespread turmoil is each week, among the banks whose fit converged.",
    f"""
    SELECT date, count(p)::INTEGER AS n_banks, avg(p) AS turmoil_share,
        (pow(sum(2 * p - 1), 2) - sum(pow(2 * p - 1, 2)))
            / nullif(count(p) * (count(p) - 1), 0) AS mean_comovement,
        sum(ln(p + 1e-300)) AS log_joint_probability,
        (count(*) - count(p))::INTEGER AS n_unconverged
    FROM (SELECT *, CASE WHEN converged THEN p_turmoil END AS p FROM regimes)
    WHERE bank <> '{SYSTEM}' GROUP BY date HAVING count(p) > 0
    """,
    WEEK,
    integer("n_banks", "Banks counted."),
    probability("turmoil_share", "Expected share of them in turmoil."),
    correlation("mean_comovement", "Co-movement averaged over their pairs."),
    number(
        "log_joint_probability",
        "log probability",
        "That all of them are in turmoil: the sum of the logs of their `p_turmoil`.",
    ),
    integer("n_unconverged", "Banks left out, since their sample holds no usable regimes."),
)

RANKINGS = View(
    "regime_rankings",
    "Banks ranked by eight measures of contagion, in each window and direction.",
    """
    WITH scores AS (
        SELECT window_start, direction, criterion, 'A' AS model, bank, value
        FROM regime_correlation UNPIVOT (value FOR criterion IN (correlation_change, beta_part))
        UNION ALL
        SELECT window_start, direction, criterion, model, bank, value
        FROM regime_contagion UNPIVOT (value FOR criterion IN (beta_change, beta_turmoil))
        WHERE converged
    )
    SELECT *, (rank() OVER (
        PARTITION BY window_start, direction, criterion, model ORDER BY value DESC
    ))::INTEGER AS rank
    FROM scores
    """,
    WINDOW_START,
    _DIRECTION,
    text(
        "criterion",
        "The column of `regime_correlation` or `regime_contagion` that is ranked.",
        "correlation_change",
        "beta_part",
        "beta_change",
        "beta_turmoil",
    ),
    text("model", "The model behind it.", "A", "B", "C"),
    BANK,
    number("value", "varies", "The bank's value of the criterion."),
    integer("rank", "1 is the highest value.", 1),
)
