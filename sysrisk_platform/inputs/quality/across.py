"""Rules that compare one input table with another."""

from collections.abc import Collection, Iterator, Mapping

import numpy as np
import pandas as pd

from sysrisk_platform.countries import Money

from .series import SeriesRows
from .suite import Rule, Severity

# Liabilities over market cap run from 1 to 50 in normal times, so a factor of 1,000 shows.
_LOWEST_LEVERAGE, _HIGHEST_LEVERAGE = 0.05, 500
# Fannie Mae's has reached 16,000, with book equity under 3% of liabilities.
_HIGHEST_WIPED_OUT_LEVERAGE, _THIN_CAPITAL = 50_000, 0.03
# A thinly capitalized bank in the wrong scale has book equity of 1,000 times its market cap.
_HIGHEST_BOOK_TO_MARKET = 200
_SCALE_STEP = np.log(200)
_SHORTEST_STRETCH = 20
_LOWEST_TURNOVER, _HIGHEST_TURNOVER = 3e-5, 0.25


def _comparable(money: Money, first: str, second: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Two tables with each bank in one currency: its own if both share it, else the workspace's."""
    labels = pd.concat(money.labelled(name)[["ticker", "currency"]] for name in (first, second))
    mixed = labels.groupby("ticker")["currency"].nunique().loc[lambda n: n > 1].index

    def rows(name: str) -> pd.DataFrame:
        own = money.labelled(name)
        if mixed.empty:
            return own
        converts = own["ticker"].isin(mixed)
        return pd.concat([own[~converts], money.converted(name)[converts]])

    return rows(first), rows(second)


def turnover_rules(money: Money, banks: Collection[str] | None) -> Iterator[Rule]:
    volumes, caps = _comparable(money, "volumes", "market_caps")
    both = volumes[volumes["volume"] > 0].merge(caps, on=["date", "ticker"])
    turnover = both["volume"] / both["market_cap"]
    # By year, so that a new file in another unit shows against a long history.
    yearly = turnover.groupby([both["ticker"], both["date"].dt.year]).median().dropna()
    tickers, usual = yearly.index.get_level_values(0), yearly.to_numpy()
    judged = tickers.isin(tickers if banks is None else banks)
    high, low = usual > _HIGHEST_TURNOVER, usual < _LOWEST_TURNOVER
    # One bank can be in a frenzy or hardly traded; a unit is wrong for most of a file.
    wrong = judged & (high | low) & (2 * (high | low)[judged].sum() > judged.sum())
    rules: list[tuple[str, Severity, np.ndarray]] = [
        ("volume_scales", "error", wrong),
        ("turnover", "warning", (high | low) & ~wrong),
    ]
    for check, severity, odd in rules:
        yield Rule(
            check,
            severity,
            "The money traded fits the market caps.",
            odd,
            lambda row: "{}'s daily volume in {} is typically {:.3g} of its market cap".format(
                *yearly.index[row], usual[row]
            ),
            "Banks trade from about 0.0001 to 0.05 of it. Volumes are money traded: give their "
            "scale with --unit, or with `volume_unit` under [inputs], and check that of the caps.",
            series=tickers.to_numpy(),
        )


def scale_rules(money: Money, banks: Collection[str] | None) -> Iterator[Rule]:
    """Market caps against liabilities. Only `banks` (by default all) can be an error."""
    stretches = _stretches(*_comparable(money, "market_caps", "balance_sheets"))
    high = stretches["least"] > _HIGHEST_LEVERAGE
    low = stretches["leverage"] < _LOWEST_LEVERAGE
    judged = stretches["ticker"].isin(stretches["ticker"] if banks is None else banks)
    judged &= (stretches["days"] >= _SHORTEST_STRETCH) | ~stretches["ticker"].duplicated("last")

    # Book equity tells a wiped-out or debt-free firm from a wrong scale. Without it, the other
    # banks do: a scale is wrong for most of a file, and a failure is rare.
    explained = (
        high
        & (stretches["capital"] < _THIN_CAPITAL)
        & (stretches["least"] < _HIGHEST_WIPED_OUT_LEVERAGE)
        & (stretches["book_to_market"] < _HIGHEST_BOOK_TO_MARKET)
    ) | (low & (stretches["book_to_market"] > 0.01))
    odd_banks = stretches["ticker"][(high | low) & judged].nunique()
    most = 2 * odd_banks > stretches["ticker"][judged].nunique()
    wrong = (high | low) & judged & ~explained & (stretches["capital"].notna() | most)

    def case(row: int) -> str:
        return (
            "{ticker}'s liabilities are {leverage:,.5g} times its market cap from "
            "{start:%Y-%m-%d} to {end:%Y-%m-%d} (lately {liabilities:,.7g} against {cap:,.7g})"
        ).format(**stretches.iloc[row])

    remedy = (
        "Give a file's scale with --unit, or with `market_cap_unit` or `balance_sheet_unit` under "
        "[inputs] in sysrisk.toml. Then ingest whichever was wrong; if both, in one command."
    )
    yield Rule(
        "scales",
        "error",
        "Market caps and liabilities are in the same scale.",
        wrong.to_numpy(),
        case,
        f"Market caps and liabilities are in different scales. {remedy} If the firm has really "
        "lost its capital, supply its book equity too.",
    )
    yield Rule(
        "leverage",
        "warning",
        "Every bank's leverage is plausible.",
        ((high | low) & ~wrong).to_numpy(),
        case,
        f"That is rare for a going bank, and may mean different scales. {remedy}",
    )


def _stretches(caps: pd.DataFrame, sheets: pd.DataFrame) -> pd.DataFrame:
    """Each bank's history, cut wherever its leverage leaps as only a change of scale makes it."""
    caps, sheets = caps[caps["market_cap"] > 0], sheets[sheets["liabilities"] > 0]
    days = pd.merge_asof(
        caps.sort_values("date"),
        sheets.sort_values("period_end"),
        left_on="date",
        right_on="period_end",
        by="ticker",
        direction="nearest",
        tolerance=pd.Timedelta(days=550),
    ).dropna(subset="liabilities")
    days = days.sort_values("ticker", kind="stable").assign(
        leverage=lambda d: d["liabilities"] / d["market_cap"],
        capital=lambda d: d["book_equity"] / d["liabilities"],
        book_to_market=lambda d: d["book_equity"] / d["market_cap"],
    )
    starts = ~days["ticker"].duplicated() | (np.log(days["leverage"]).diff().abs() > _SCALE_STEP)
    return days.groupby(starts.cumsum()).agg(
        ticker=("ticker", "first"),
        start=("date", "first"),
        end=("date", "last"),
        days=("date", "size"),
        least=("leverage", "min"),
        leverage=("leverage", "median"),
        capital=("capital", "median"),
        book_to_market=("book_to_market", "median"),
        liabilities=("liabilities", "last"),
        cap=("market_cap", "last"),
    )


def share_counts(tables: Mapping[str, pd.DataFrame]) -> Rule:
    key = ("date", "ticker")
    both = tables["market_caps"].merge(tables["prices"][[*key, "price"]], on=key)
    shares = SeriesRows.of(both.assign(shares=both["market_cap"] / both["price"]), key, "shares")
    return Rule(
        "share_counts",
        "warning",
        "Market caps move with prices.",
        np.where(shares.days_apart <= 7, np.abs(shares.log_change), 0),
        lambda row: (
            f"{shares.name(row)}'s market cap changes {np.exp(shares.log_change[row]):.3g} times "
            f"as much as its price on {shares.day[row]}"
        ),
        "A merger or a share issue does that. Otherwise the price or the share count is not "
        "adjusted for a split; ingest it again, adjusted.",
        limit=np.log(1.8),
        series=shares.code,
        day=shares.day,
    )


def known_tickers(tables: Mapping[str, pd.DataFrame], table: str) -> Rule:
    quoted = {t for name in ("prices", "cds_spreads") for t in tables[name]["ticker"].unique()}
    tickers = tables[table]["bank" if table == "bank_groups" else "ticker"].unique()
    return Rule(
        "tickers",
        "warning",
        "Every ticker has prices or spreads, once any are stored.",
        np.array([bool(quoted) and ticker not in quoted for ticker in tickers], bool),
        lambda row: f"{tickers[row]} has no prices",
        "These rows are not used until it has. If its prices go by another name, map the two "
        "in `inputs.tickers` in sysrisk.toml and ingest again.",
    )
