"""The family's tables and views."""

from dataclasses import replace

from sysrisk_platform.declarations import (
    BANK,
    CONVERGED,
    DATE,
    MARK,
    WINDOW_START,
    Column,
    Table,
    View,
    flag,
    integer,
    money,
    number,
    probability,
    text,
)
from sysrisk_platform.families.srisk.tables import PLAUSIBLE_LRMES

MEASURES = ("volatility", "correlation", "beta", "mes", "lrmes", "srisk")
QUANTILE_LEVELS = (0.005, 0.025, 0.05, *(tenth / 10 for tenth in range(1, 10)), 0.95, 0.975, 0.995)

_MEASURE = text("measure", "A column of the `srisk` table, in the same unit.", *MEASURES)
_UNIT = "the measure's"

POSTERIOR = Table(
    "srisk_posterior",
    "Daily posterior of each measure, with the uncertainty of the volatility and DCC parameters.",
    ("date", "bank", "measure"),
    DATE,
    BANK,
    _MEASURE,
    number("mean", _UNIT, "Posterior mean."),
    number("sd", _UNIT, "Posterior standard deviation.", 0),
    number("hpd_low", _UNIT, "Low end of the 95% highest-density interval."),
    number("hpd_high", _UNIT, "High end of the 95% highest-density interval."),
    Column(
        "quantiles",
        "DOUBLE[]",
        "At 0.5, 2.5, 5, 10, 20, ..., 90, 95, 97.5 and 99.5%; see `srisk_density`.",
        _UNIT,
    ),
    CONVERGED,
    money("shortfall", "For `srisk`: the mean before the floor at zero.", nullable=True),
    MARK,
)

POSTERIOR_SMOOTH = Table(
    "srisk_smooth_posterior",
    "Daily posterior of `srisk.srisk_smooth`, from the same draws as `srisk_posterior`.",
    ("date", "bank"),
    DATE,
    BANK,
    *(replace(column, unit="millions") for column in POSTERIOR.pick("mean sd hpd_low hpd_high")),
    Column("quantiles", "DOUBLE[]", "At the levels of `srisk_posterior`.", "millions"),
    CONVERGED,
    money("shortfall", "The mean before the floor at zero."),
    MARK,
)

_RANKS_CONVERGED = flag(
    "converged", "False if a fit behind any bank ranked that day is `unconverged`."
)

BUCKETS = Table(
    "srisk_buckets",
    "Daily groups of banks that the data cannot tell apart, and how sure each rank is.",
    ("date", "measure", "bank"),
    DATE,
    _MEASURE,
    BANK,
    integer("bucket", "1 is the riskiest; the 95% intervals in a bucket all overlap.", 1),
    integer("rank", "By posterior mean, 1 the riskiest; at zero SRISK, by shortfall.", 1),
    probability("p_riskiest", "Probability that the bank ranks first."),
    probability("p_above_next", "Probability that it exceeds the next in rank.", nullable=True),
    integer("first_rank", "The riskiest rank that it takes in any draw.", 1),
    Column(
        "rank_probabilities",
        "DOUBLE[]",
        "Of `first_rank` and the ranks after it, to rank `all_pairs_up_to`; see `srisk_ranks`.",
        "probability",
        minimum=0,
        maximum=1,
    ),
    _RANKS_CONVERGED,
    integer(
        "tier",
        "The paper's bucket: tiers never overlap, but one may hold banks far apart.",
        1,
        nullable=True,
    ),
)

BUCKETS_SMOOTH = Table(
    "srisk_smooth_buckets",
    "As `srisk_buckets`, for `srisk_smooth_posterior`.",
    ("date", "bank"),
    *(column for column in BUCKETS.columns if column is not _MEASURE),
)

SIMULATED = Table(
    "srisk_simulated",
    "LRMES and SRISK on each month's last trading day, from bootstrapped paths.",
    ("date", "bank", "illiquidity_adjusted"),
    DATE,
    BANK,
    flag("illiquidity_adjusted", "Whether half the bid-ask spread was taken off each return."),
    number(
        "lrmes",
        "decimal",
        "Mean share of equity lost in a crash.",
        None,
        1,
        nullable=True,
        plausible=PLAUSIBLE_LRMES,
    ),
    number("lrmes_se", "decimal", "Monte Carlo error of that mean.", 0, nullable=True),
    money("srisk", "Capital lacking at that LRMES.", 0, nullable=True),
    money("srisk_se", "Monte Carlo error of `shortfall`.", 0, nullable=True),
    money("shortfall", "SRISK before its floor at zero; negative is a surplus.", nullable=True),
    number("lrmes_sd", "decimal", "Deviation of the loss across crash paths.", 0, nullable=True),
    number("loss_p05", "decimal", "5% of crash paths lose less.", None, 1, nullable=True),
    number("loss_p95", "decimal", "5% of crash paths lose more.", None, 1, nullable=True),
    number("lrmes_closed_form", "decimal", "From beta alone, for the same fall.", None, 1),
    integer("crash_paths", "Paths on which the market fell by more than `market_fall`."),
    integer("paths", "Paths simulated.", 1),
    integer("horizon", "Trading days in a path.", 1),
    number("market_fall", "decimal", "The market's fall that counts as a crash.", 0, 1),
    text("reason", "Why `lrmes` is NULL.", nullable=True),
    CONVERGED,
    MARK,
)

VARIANT_FITS = Table(
    "srisk_variants",
    "The four volatility models of each series, compared by MBIC.",
    ("window_start", "bank", "series", "model"),
    WINDOW_START,
    text("bank", "The bank's ticker, or `(market)`."),
    text("series", "Log returns of the price, or log changes of the spread.", "equity", "cds"),
    text("model", "The volatility model.", "gtarch", "gjr", "gtarch0", "garch"),
    number("mbic_mean", "deviance", "MBIC at the posterior mean, on percent returns."),
    number("mbic_mode", "deviance", "MBIC at the posterior mode; lower is better."),
    flag("best", "Has the lowest `mbic_mode` of the series' converged models."),
    flag("used", "Stands behind the window's SRISK."),
    number(
        "risk_aversion",
        "decimal",
        "Correlation of a return with the next log change in variance.",
        -1,
        1,
    ),
    number("persistence", "decimal", "Posterior mean of (a1 + a2 + b1 + b2) / 2.", 0, 1),
    number("volatility", "decimal a year", "Posterior mean forecast for the next day.", 0),
    number("volatility_low", "decimal a year", "Low end of its 95% interval.", 0),
    number("volatility_high", "decimal a year", "High end of its 95% interval.", 0),
    CONVERGED,
)

RANKS = View(
    "srisk_ranks",
    "The probability of each rank that a bank takes in any draw, down to rank `all_pairs_up_to`.",
    """
    SELECT * FROM (
        SELECT date, measure, bank,
            (first_rank + unnest(range(len(rank_probabilities))))::INTEGER AS rank,
            unnest(rank_probabilities) AS probability, converged
        FROM srisk_buckets
    ) WHERE probability > 0""",
    DATE,
    _MEASURE,
    BANK,
    integer("rank", "1 is the riskiest.", 1),
    probability("probability", "Share of the draws in which the bank has this rank."),
    _RANKS_CONVERGED,
)

DENSITY = View(
    "srisk_density",
    "Each posterior as a histogram between its stored quantiles. Filter it by date.",
    f"""
    SELECT date, bank, measure, bin::INTEGER AS bin,
        quantiles[bin] AS low, quantiles[bin + 1] AS high,
        round(levels[bin + 1] - levels[bin], 3) AS probability,
        probability / nullif(high - low, 0) AS density, converged
    FROM (
        SELECT *, {list(QUANTILE_LEVELS)}::DOUBLE[] AS levels,
            unnest(range(1, {len(QUANTILE_LEVELS)})) AS bin
        FROM srisk_posterior
    )""",
    DATE,
    BANK,
    _MEASURE,
    integer("bin", "Position of the bin, from the lowest.", 1),
    number("low", _UNIT, "Where the bin starts."),
    number("high", _UNIT, "Where it ends."),
    probability("probability", "The posterior's mass in the bin."),
    number("density", "per unit", "NULL at a point mass, such as zero SRISK.", 0, nullable=True),
    CONVERGED,
)
