"""What the indices family stores."""

from sysrisk_platform.declarations import (
    BANK,
    DATE,
    MARK,
    WEEK,
    Column,
    Table,
    integer,
    number,
    probability,
    share,
    text,
)

SEGMENTS = {"money": 15, "bonds": 15, "equity": 25, "banks": 30}
"""The ECB's weights, which leave 15 to currencies."""


def _ratio(name: str, description: str) -> Column:
    return number(name, "ratio", description, 0, nullable=True)


def _loss(name: str, description: str) -> Column:
    return number(name, "decimal", description, nullable=True)


DAILY_INDICES = Table(
    "daily_indices",
    "The indices that are measured every day.",
    ("date",),
    DATE,
    share(
        "absorption",
        "Share of the banks' variance in their leading principal components.",
        nullable=True,
    ),
    number(
        "absorption_shift",
        "deviations",
        "Its mean over 15 days less that over `days`; NULL until it has that history.",
        nullable=True,
    ),
    _ratio("turbulence", "The day's squared Mahalanobis distance, for each bank; usually 1."),
    _ratio("correlation_surprise", "`turbulence` over the same without correlations."),
    share(
        "shrinkage",
        "Weight of the mean correlation in the matrix behind `turbulence`.",
        nullable=True,
    ),
    integer("n_banks", "Banks with a return on each of the trailing days."),
)

SYSTEMIC_INDICES = Table(
    "systemic_indices",
    "Weekly indices of the whole system's stress. One that lacks its inputs is NULL.",
    ("date",),
    WEEK,
    *DAILY_INDICES.pick("absorption absorption_shift turbulence correlation_surprise"),
    number(
        "catfin",
        "decimal",
        "A bank's daily log loss in the tail: the mean of the three estimates.",
        nullable=True,
        plausible=(0, 1),
    ),
    share(
        "ciss",
        "Composite indicator of systemic stress; NULL in the first 156 weeks.",
        nullable=True,
    ),
    share(
        "absorption_floor", "`absorption` with each bank's returns rotated in time.", nullable=True
    ),
    share("absorption_floor_se", "That floor's simulation error.", nullable=True),
    _ratio("mean_turbulence", "The mean `turbulence` of the last five days."),
    _loss("catfin_empirical", "The quantile of the pooled losses."),
    _loss("catfin_pareto", "The same by a generalised Pareto tail."),
    _loss("catfin_skewed_ged", "The same by a skewed generalised error distribution."),
    probability("catfin_probability", "The tail probability of all three."),
    share("ciss_floor", "`ciss` if its segments were uncorrelated.", nullable=True),
    share("ciss_ceiling", "And if they were perfectly correlated.", nullable=True),
    *DAILY_INDICES.pick("n_banks"),
    MARK,
)

CISS_SEGMENTS = Table(
    "ciss_segments",
    "Weekly stress in each market that CISS covers.",
    ("date", "segment"),
    WEEK,
    text("segment", "The market.", *SEGMENTS),
    number("stress", "decimal", "Its inputs' mean rank among their values so far.", 0, 1),
    number("weight", "decimal", "Its share among the segments that are present.", 0, 1),
)

LOADINGS = Table(
    "absorption_loadings",
    "Weekly loadings of the leading principal components, at most five.",
    ("date", "bank", "component"),
    WEEK,
    BANK,
    integer("component", "1 has the most variance.", 1),
    number("loading", "ratio", "The bank's entry in the eigenvector, which has unit length."),
    number("variance_share", "decimal", "The component's share of all variance.", 0, 1),
)
