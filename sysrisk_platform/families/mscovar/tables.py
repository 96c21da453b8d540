"""The family's tables and views."""

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    MARK,
    WEEK,
    WINDOW_START,
    Column,
    Table,
    View,
    day,
    flag,
    integer,
    number,
    probability,
    text,
)

REGIME_NAMES = ("normal", "high_risk")

_REGIME = text("regime", "The regime that the row assumes.", *REGIME_NAMES)
_SCENARIO = Column(
    "scenario",
    "INTEGER",
    "1: bank and system at high risk; 2: the bank alone; 3: the system alone.",
    minimum=1,
    maximum=3,
)
_UNCONVERGED_WEIGHT = number(
    "unconverged_weight", "decimal", "Share of the index's weight on unconverged fits.", 0, 1
)
_INDEX_CONVERGED = flag("converged", "False if half the weight or more is on unconverged fits.")
_P_REGIMES = probability(
    "p_regimes", "That the bank's regimes persist; the row is marked unless sure.", nullable=True
)

MSCOVAR = Table(
    "mscovar",
    "A bank's contribution to the system's risk next week in three stress scenarios.",
    ("date", "bank", "scenario"),
    WEEK,
    BANK,
    _SCENARIO,
    number("delta_mscovar", "decimal", "Rise in the system's VaR if the bank loses its MSVaR."),
    number("delta_mscoes", "decimal", "The same with expected shortfalls in place of VaRs."),
    number("delta_mscovar_sd", "decimal", "Posterior deviation of `delta_mscovar`.", 0),
    number("delta_mscoes_sd", "decimal", "Posterior deviation of `delta_mscoes`.", 0),
    number("delta_covar", "decimal", "Delta-CoVaR without regimes, from the same weeks."),
    number("gap", "decimal", "`delta_mscovar` less `delta_covar`."),
    CONVERGED,
    _P_REGIMES,
    MARK,
)

REGIMES = Table(
    "mscovar_regimes",
    "How likely each regime is this week, and the bank's losses next week if it holds then.",
    ("date", "bank", "regime"),
    WEEK,
    BANK,
    _REGIME,
    probability("probability", "Filtered probability that the bank's tail is in the regime."),
    probability("next_probability", "The forecast of `probability` for next week."),
    probability("system_probability", "Filtered probability for the system, given the bank."),
    number("msvar", "decimal", "The bank's value at risk in the regime."),
    number("mses", "decimal", "Its expected log loss beyond `msvar`."),
    number("median_msvar", "decimal", "Its median log loss in the regime."),
    number("median_mses", "decimal", "Its expected log loss beyond that median."),
    number("beta", "ratio", "Slope of the system's tail on the bank, system in the regime."),
    CONVERGED,
    _P_REGIMES,
    probability("p_exceedance", "That next week's loss exceeds this `msvar`.", nullable=True),
    number("bank_return", "decimal", "The bank's return in the week just ended.", nullable=True),
    MARK,
)

POSTERIOR = Table(
    "mscovar_posterior",
    "The posterior of every parameter of the three fits of each bank.",
    ("window_start", "bank", "model", "regime", "name"),
    WINDOW_START,
    BANK,
    text("model", "Which fit.", "bank_tail", "bank_median", "system_tail"),
    _REGIME,
    text("name", "The parameter, as named on the family's page."),
    number("mean", "varies", "Posterior mean."),
    number("sd", "varies", "Posterior standard deviation.", 0),
    number("hpd_low", "varies", "Low end of the 95% highest-density interval."),
    number("hpd_high", "varies", "High end of that interval."),
    number("mc_error", "varies", "Sampling error of `mean`, by batch means.", 0),
    CONVERGED,
)

CORRELATIONS = Table(
    "mscovar_correlations",
    "Correlation between banks' scenario-1 delta-MSCoVaR over the weeks of the window's fits.",
    ("window_start", "bank", "other"),
    WINDOW_START,
    BANK,
    text("other", "The other bank; each pair appears in both orders."),
    number("correlation", "decimal", "Pearson's correlation.", -1, 1),
    integer("n_weeks", "Weeks that the two fits share."),
    CONVERGED,
)

BSRI = Table(
    "bsri",
    "The Banking Systemic Risk Index: banks' scenario-1 delta-MSCoES, weighted by market cap.",
    ("date",),
    WEEK,
    number("bsri", "decimal", "The weighted mean; higher is riskier."),
    integer("n_banks", "Banks with a weight in the index.", 1),
    text("weighting", "Equal in a week when no bank has a market cap.", "market_cap", "equal"),
    _UNCONVERGED_WEIGHT,
    _INDEX_CONVERGED,
    number(
        "marked_weight", "decimal", "Share of it on banks without regimes.", 0, 1, nullable=True
    ),
    MARK,
)

BSRI_QUARTERLY = View(
    "bsri_quarterly",
    "The Banking Systemic Risk Index as means over calendar quarters; the last may be incomplete.",
    """
    SELECT
        date_trunc('quarter', date)::DATE AS quarter_start, max(date) AS date,
        avg(bsri) AS bsri, count(*)::INTEGER AS n_weeks,
        avg(unconverged_weight) AS unconverged_weight, bool_and(converged) AS converged
    FROM bsri GROUP BY quarter_start
    """,
    day("quarter_start", "First calendar day of the quarter."),
    day("date", "The last week in the mean."),
    number("bsri", "decimal", "Mean of the weekly index."),
    integer("n_weeks", "Weeks in the mean.", 1),
    _UNCONVERGED_WEIGHT,
    _INDEX_CONVERGED,
)
