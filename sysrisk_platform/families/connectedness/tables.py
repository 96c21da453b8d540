"""What the connectedness family stores."""

from sysrisk_platform.declarations import (
    BANK,
    MARK,
    WEEK,
    WINDOW_START,
    Column,
    Table,
    correlation,
    integer,
    number,
    share,
    text,
)
from sysrisk_platform.models.networks import CENTRALITIES

ALL = "all"
BANDS = {
    ALL: "Whole",
    "short": "Cycles up to 10 days",
    "medium": "Cycles of 10 to 40 days",
    "long": "Cycles over 40 days",
}
TO_MARKET, FROM_MARKET = "bank_to_market", "market_to_bank"

_BAND = text(
    "band",
    "`all` is the table at `horizon`. The others split that at 100 days into cycles of up to 10 "
    "days, up to 40, and longer.",
    *BANDS,
)


def _with_floor(name: str, description: str, *, nullable: bool = False) -> tuple[Column, ...]:
    return (
        share(name, description, nullable=nullable),
        share(f"{name}_floor", f"The mean `{name}` of unrelated banks.", nullable=nullable),
        share(f"{name}_floor_se", "That floor's simulation error.", nullable=nullable),
    )


_TOTAL = "Mean share of a bank's forecast error variance that comes from other banks."

CONNECTEDNESS = Table(
    "connectedness",
    "Weekly connectedness of the whole system, beside what unrelated banks would score.",
    ("date",),
    WEEK,
    *_with_floor("total", _TOTAL, nullable=True),
    number("penalty", "ratio", "Of the VAR's ridge; 0 for least squares.", 0, nullable=True),
    share("dci", "Share of ordered pairs with a Granger link, by HC3 errors."),
    share("dci_plain", "The same by plain errors, which take volatility for links."),
    share("dci_floor", "The share that chance links: the tests' level."),
    *_with_floor("mean_chi", "Mean probability that a bank has an extreme loss when another has."),
    *_with_floor("dependence_rate", "Share of pairs that stay dependent in their extremes."),
    number(
        "frm",
        "decimal",
        "Financial Risk Meter, the mean lasso penalty; only in a month's last row.",
        0,
        nullable=True,
    ),
    integer("n_banks", "Banks with a return on each of the trailing days.", 2),
    MARK,
)

SPILLOVERS = Table(
    "spillovers",
    "Weekly variance shares of each pair. Above `all_pairs_up_to` banks, only the strongest.",
    ("date", "band", "bank", "source"),
    WEEK,
    _BAND,
    BANK,
    text("source", "The bank whose shocks these are; it may be `bank` itself."),
    share("share", "Of `bank`'s forecast error variance."),
)

BANK_SPILLOVERS = Table(
    "bank_spillovers",
    "Each bank's weekly sums over all pairs of `spillovers`, its own share left out.",
    ("date", "band", "bank"),
    WEEK,
    _BAND,
    BANK,
    number("to_others", "decimal", "Sum of the other banks' shares that come from it.", 0),
    share("from_others", "Share of its variance that comes from the others."),
    number("net", "decimal", "`to_others` less `from_others`."),
    share("floor", "The mean of either sum among unrelated banks."),
    MARK,
)

SPILLOVER_BANDS = Table(
    "spillover_bands",
    "Weekly total spillover by frequency.",
    ("date", "band"),
    WEEK,
    _BAND,
    *_with_floor("total", _TOTAL),
    share("within", "`total` as a share of the band's own variance."),
    share("link_floor", "The mean `share` of one pair of unrelated banks."),
    MARK,
)

GRANGER_LINKS = Table(
    "granger_links",
    "Each week's significant Granger links. Above `all_pairs_up_to` banks, only the strongest.",
    ("date", "bank", "source"),
    WEEK,
    BANK,
    text("source", "The bank whose return predicts `bank`'s on the next day."),
    number("t_statistic", "ratio", "Of the source's lag, with HC3 errors."),
)

GROUP_CONNECTEDNESS = Table(
    "group_connectedness",
    "Weekly links and spillovers between the groups of `bank_groups`, from all pairs.",
    ("date", "group_name", "source_group"),
    WEEK,
    text("group_name", "The group that receives."),
    text("source_group", "The group that sends; it may be the same."),
    share("dci", "Share of those ordered pairs with a Granger link."),
    share("dci_plain", "The same by plain errors."),
    share("mean_share", "Mean spillover of one such pair, in the band `all`.", nullable=True),
    share("mean_chi", "Mean chi of those pairs."),
    integer("n_pairs", "Ordered pairs of different banks.", 1),
)

CENTRALITY = Table(
    "centrality",
    "Each bank's weekly place in the graph of Granger links.",
    ("date", "bank", "measure"),
    WEEK,
    BANK,
    text("measure", "As networkx defines it, with links from source to bank.", *CENTRALITIES),
    number("value", "ratio", "NULL for an eigenvector that is not defined.", 0, nullable=True),
)

QUANTILOGRAM = Table(
    "quantilogram",
    "Whether a bank's tail days predict the market's, or the reverse, on the fit history.",
    ("window_start", "bank", "direction", "lag"),
    WINDOW_START,
    BANK,
    text("direction", "Whose tail days come first.", TO_MARKET, FROM_MARKET),
    integer("lag", "Trading days between them.", 1),
    correlation("value", "Of the two series' tail days.", nullable=False),
    correlation("partial", "The same given the VIX's largest rises; NULL without the VIX."),
    correlation("low", "Lower end of the 95% interval of `value`.", nullable=False),
    correlation("high", "Its upper end.", nullable=False),
    correlation("floor", "What independent days exceed at most 2.5% of the time.", nullable=False),
)
