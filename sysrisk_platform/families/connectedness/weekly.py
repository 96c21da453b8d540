"""Each week's networks, from the trailing year of returns."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import MACRO, MARKET, MARKET_CAP
from sysrisk_platform.models.networks import extremal_dependence, granger_network, risk_meter
from sysrisk_platform.models.numerics import DataError, Floats

from ..pairs import PAIR_LIMIT
from ..trailing import SIGNALS, Block, TrailingReturns, largest_first, last_known
from . import tables
from .floors import by_band, chi_floors, spillover_floors
from .pairs import MEMBERSHIPS, group_rows, pair_rows
from .settings import QUANTILOGRAM_KEYS, ConnectednessSettings

_CHANGING = ("vix", "tbill_3m", "term_spread", "credit_spread", "liquidity_spread")
_EXPLOSIVE = "the VAR is explosive, as after one huge return, so its variance shares mean little"


class _Weeks:
    """Collects the rows of one window."""

    def __init__(self, history: History) -> None:
        self.history, self.settings = history, history.settings(ConnectednessSettings)
        self.groups = dict(history[MEMBERSHIPS].columns.to_list())
        self.rows: dict[Table, list[dict[str, Any]]] = defaultdict(list)
        self.troubles: Counter[tuple[str, str]] = Counter()
        ends = history.week_ends
        self.last_of_months = ends[~ends.to_period("M").duplicated(keep="last")]

    def add(self, table: Table, block: Block, **columns: Any) -> None:
        self.rows[table].append({"date": block.date, **columns})

    def measure(self, block: Block) -> None:
        settings, banks = self.settings, block.banks
        by_size = largest_first(last_known(self.history[MARKET_CAP], block))
        shares = np.full((len(banks), len(banks)), np.nan)
        totals: dict[str, Any] = {}
        try:
            shares, totals = self._spillovers(block, by_size)
        except DataError as error:
            self.troubles["spillovers", str(error)] += 1
        network = granger_network(block.returns, settings.significance)
        extremes = extremal_dependence(-block.returns, settings.k)

        # A lag that predicts without error has no finite statistic.
        strengths = np.where(network.links, np.nan_to_num(network.t_statistics), np.nan).T
        links = pair_rows(self.history, banks, "t_statistic", strengths)
        self.add(tables.GRANGER_LINKS, block, **links)
        self.add(
            tables.CENTRALITY,
            block,
            bank=np.tile(banks, len(network.centrality)),
            measure=np.repeat(list(network.centrality), len(banks)),
            value=np.concatenate(list(network.centrality.values())),
        )
        if self.groups:
            means: dict[str, Any] = {"dci": network.links.T, "dci_plain": network.plain_links.T}
            means |= {"mean_share": shares, "mean_chi": extremes.chi}
            self.add(tables.GROUP_CONNECTEDNESS, block, **group_rows(banks, self.groups, **means))
        self.add(
            tables.CONNECTEDNESS,
            block,
            **totals,
            dci=network.dci,
            dci_plain=network.dci_plain,
            dci_floor=settings.significance,
            mean_chi=extremes.mean_chi,
            dependence_rate=extremes.dependence_rate,
            **chi_floors(settings.days, settings.k, self.history.seed),
            frm=self._risk_meter(block, by_size) if block.date in self.last_of_months else None,
            n_banks=len(banks),
        )

    def _spillovers(self, block: Block, by_size: np.ndarray) -> tuple[Floats, dict[str, Any]]:
        settings, n = self.settings, len(block.banks)
        order = by_size if settings.method == "cholesky" else np.arange(n)
        banks, returns = block.banks[order], block.returns[:, order]
        try:
            bands, penalty, stable = by_band(returns, settings, None)
        except DataError:  # Too few days for least squares, or two listings of one share.
            bands, penalty, stable = by_band(returns, settings, True)
        floors, errors = spillover_floors(n, penalty > 0, settings, self.history.seed)
        mark, totals = None if stable else _EXPLOSIVE, []
        for name, band, floor, error in zip(tables.BANDS, bands, floors, errors, strict=True):
            pairs = pair_rows(self.history, banks, "share", np.minimum(band.table, 1))
            self.add(tables.SPILLOVERS, block, band=name, **pairs)
            sums = {side: getattr(band, side) for side in ("to_others", "from_others", "net")}
            self.add(
                tables.BANK_SPILLOVERS, block, band=name, bank=banks, **sums, floor=floor, mark=mark
            )
            totals.append(
                {"total": band.total, "total_floor": floor, "total_floor_se": error, "mark": mark}
            )
            of_band = {"band": name, "within": band.within, "link_floor": floor / (n - 1)}
            self.add(tables.SPILLOVER_BANDS, block, **of_band, **totals[-1])
        back = np.argsort(order)
        return bands[0].table[np.ix_(back, back)], {**totals[0], "penalty": penalty}

    def _risk_meter(self, block: Block, by_size: np.ndarray) -> float | None:
        history, days = self.history, self.history.sessions
        changes = [history[MACRO[name]].reindex(days).diff() for name in _CHANGING]
        lagged = pd.concat([*changes, history[MARKET].reindex(days)], axis=1).shift()
        states = lagged.loc[: block.date].tail(len(block.returns)).to_numpy()
        # The history's first days have no change to lag.
        states = np.nan_to_num(states[:, np.isnan(states).mean(axis=0) < 0.1])
        largest = np.sort(by_size[: self.settings.frm_banks])
        try:
            return risk_meter(block.returns[:, largest], states, self.settings.quantile).mean()
        except DataError as error:
            self.troubles["frm", str(error)] += 1
            return None


def measure_weeks(history: History) -> Output:
    weeks = _Weeks(history)
    trailing = TrailingReturns(history, weeks.settings.days)
    dates = trailing.traded(history.week_ends)
    for block in trailing.blocks(dates):
        weeks.measure(block)
    if not weeks.rows:
        raise Skip(f"no completed week has a network: {trailing.lacking()}")
    fits = {
        model: Fit(model, "skipped", f"on {count} of {len(dates)} dates: {reason}")
        for (model, reason), count in weeks.troubles.items()
    }
    fits["networks"] = Fit("networks", n_obs=trailing.days)
    return Output([*fits.values(), *trailing.left_out(dates, "networks")], dict(weeks.rows))


WEEKLY_STAGE = Stage(
    "connectedness_system",
    "Weekly spillovers, Granger links and centralities, joint extremes, and the monthly FRM.",
    "window",
    "window",
    measure_weeks,
    reads=(
        *SIGNALS,
        MARKET,
        MARKET_CAP,
        MEMBERSHIPS,
        PAIR_LIMIT,
        *(MACRO[name] for name in _CHANGING),
    ),
    tables=(
        tables.CONNECTEDNESS,
        tables.SPILLOVERS,
        tables.BANK_SPILLOVERS,
        tables.SPILLOVER_BANDS,
        tables.GRANGER_LINKS,
        tables.GROUP_CONNECTEDNESS,
        tables.CENTRALITY,
    ),
    settings=(ConnectednessSettings,),
    ignores=QUANTILOGRAM_KEYS,
)
