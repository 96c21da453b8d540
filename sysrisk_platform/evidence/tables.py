"""The tables of evidence."""

from sysrisk_platform.declarations import (
    BANK,
    N_UNCONVERGED,
    TESTED,
    Column,
    Table,
    correlation,
    day,
    flag,
    integer,
    money,
    number,
    probability,
    text,
)
from sysrisk_platform.families import all_families

FORECASTS = [forecast for family in all_families() for forecast in family.forecasts]
BANDS = [band for family in all_families() for band in family.bands]
EXPECTED_LOSSES = [loss for family in all_families() for loss in family.expected_losses]

_CRISIS = text("crisis", "The range's name in `crises`.")


def _test(name: str, description: str) -> tuple[Column, Column]:
    return (
        number(name, "statistic", description, 0, nullable=True),
        probability(f"{name}_p", f"P-value of `{name}`; small rejects.", nullable=True),
    )


EXCEEDANCES = Table(
    "backtest_exceedances",
    "How often each out-of-sample limit on losses was exceeded, by bank and pooled.",
    ("forecast", "bank"),
    text(
        "forecast",
        " ".join(f"`{forecast.name}`: {forecast.label}." for forecast in FORECASTS),
        *(forecast.name for forecast in FORECASTS),
    ),
    *TESTED,
    integer("n_exceedances", "Those that the loss exceeded."),
    probability("rate", "Exceedances over forecasts."),
    probability("expected_rate", "The rate that the forecast claims."),
    *_test("kupiec", "Likelihood ratio that the rate is the expected one."),
    *_test("independence", "Likelihood ratio that exceedances do not follow each other."),
    *_test("christoffersen", "Conditional coverage: `kupiec` plus `independence`."),
    probability(
        "clustered_p",
        "Pooled rows only: p-value of the rate, allowing that banks fall on the same dates.",
        nullable=True,
    ),
)

HELD = Table(
    "backtest_bands",
    "How often each out-of-sample interval held its outcome, by bank and pooled.",
    ("band", "bank"),
    text("band", " ".join(f"`{band.name}`: {band.label}." for band in BANDS) or "The interval."),
    *TESTED,
    probability("expected_rate", "The share of outcomes that the interval claims to hold."),
    probability("rate", "The share that it held."),
)

CRISIS_LOSSES = Table(
    "crisis_losses",
    "What each bank's shares lost over each crisis range.",
    ("crisis", "bank"),
    _CRISIS,
    BANK,
    day("from_date", "The last close before the range."),
    day("to_date", "The bank's last close in it; a failed bank counts to its last price."),
    number("equity_loss", "decimal", "Fall in price; negative is a gain.", None, 1),
    money("money_loss", "`equity_loss` times the market cap before.", nullable=True),
    money("market_cap", "The market cap before.", 0, nullable=True),
)

CRISIS_RANKINGS = Table(
    "crisis_rankings",
    "How well each measure, just before each crisis range, ranked the losses that followed.",
    ("crisis", "measure"),
    _CRISIS,
    text("measure", "As in `headlines`; a yardstick, such as `leverage`; or `consensus_QUESTION`."),
    day("measured_on", "The measure's last date before the range.", nullable=True),
    flag("complete", "False while the range runs on past the data."),
    integer("n_banks", "Banks with both a converged value and a loss."),
    N_UNCONVERGED,
    correlation(
        "rank_correlation",
        "Spearman's, with `equity_loss`; money is taken unfloored, over market cap.",
    ),
    probability("p_value", "Two-sided, that it is zero.", nullable=True),
    correlation("money_rank_correlation", "Spearman's, with `money_loss`."),
    probability("money_p_value", "Two-sided, that it is zero.", nullable=True),
    text("reason", "Why there is no correlation.", nullable=True),
    number("median_loss", "decimal", "The banks' median `equity_loss`.", nullable=True),
)

AGREEMENT = Table(
    "ranking_agreement",
    "How alike two measures rank the banks, from each one's last values of every month.",
    ("measure", "other"),
    text("measure", "As in `headlines`."),
    text("other", "The measure compared with it."),
    day("month", "First day of the last month in which the two can be compared."),
    correlation("rank_correlation", "Spearman's in that month.", nullable=False),
    correlation("mean_rank_correlation", "Its mean over all months.", nullable=False),
    integer("n_months", "Months in the mean.", 1),
)

REPORT_CARD = Table(
    "report_card",
    "How far each measure can be trusted, on this workspace's own data.",
    ("measure",),
    text("measure", "As in `crisis_rankings`, or a system-wide index."),
    text("family", "Its family; NULL for the consensus.", nullable=True),
    text("verdict", "Of its forecasts and bands.", "holds", "fails", "untested"),
    text("reason", "The figures behind the verdict, or the stated failure.", nullable=True),
    integer("n_crises", "Ranges where the median bank lost, and it and leverage can be compared."),
    integer("n_better", "Those whose losses it ranked better than leverage did."),
    correlation("rank_correlation", "Its mean correlation with the losses in them."),
    correlation("leverage_correlation", "The same for leverage."),
)

EVIDENCE_TABLES = (
    EXCEEDANCES,
    HELD,
    *(loss.table for loss in EXPECTED_LOSSES),
    CRISIS_LOSSES,
    CRISIS_RANKINGS,
    AGREEMENT,
    REPORT_CARD,
)
