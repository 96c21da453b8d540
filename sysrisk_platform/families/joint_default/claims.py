"""Every bank's daily Merton put, from which a week takes its trailing year."""

import numpy as np
import pandas as pd

from sysrisk_platform.engine.history import History
from sysrisk_platform.engine.signals import CDS, LIABILITIES, MACRO, MARKET_CAP, RETURNS, RISK_FREE
from sysrisk_platform.models.credit import solve_merton
from sysrisk_platform.models.joint_default import contingent_liabilities, joint_tail
from sysrisk_platform.models.numerics import Floats
from sysrisk_platform.models.volatility import TRADING_DAYS_A_YEAR

from ..trailing import Block

SIGNALS = (CDS, LIABILITIES, MARKET_CAP, RISK_FREE, MACRO["risk_free"], MACRO["tbill_3m"])
LACKING = (
    "it needs half a year of market caps, balance sheets and a rate (`risk_free` or `tbill_3m`), "
    "beside the spreads"
)
_LIFE_IN_DAYS = 5
_COLUMNS = ("put", "contingent_liability", "put_share", "distance_to_capital")


class Claims:
    def __init__(self, history: History, days: int) -> None:
        sessions, self._days = history.sessions, days
        sessions = sessions[max(sessions.searchsorted(history.window.start) - 2 * days, 0) :]
        banks = history[RETURNS].columns

        def wide(frame: pd.DataFrame) -> pd.DataFrame:
            return frame.reindex(index=sessions, columns=banks).astype(float)

        def held(frame: pd.DataFrame) -> Floats:
            return wide(frame).ffill(limit=_LIFE_IN_DAYS).to_numpy()

        common = history[MACRO["risk_free"]].combine_first(history[MACRO["tbill_3m"]])
        rate = held(history[RISK_FREE])
        rate = np.where(np.isnan(rate), common.reindex(sessions).to_numpy(float)[:, None], rate)
        deviation = wide(history[RETURNS]).rolling(days, days // 2).std().to_numpy()
        given = np.array(
            [
                held(history[MARKET_CAP]),
                deviation * np.sqrt(TRADING_DAYS_A_YEAR),
                held(history[LIABILITIES]),
                np.log1p(rate / 100),
                held(history[CDS]) / 1e4,
            ]
        )
        known = ~np.isnan(given).any(axis=0) & (given[:3] > 0).all(axis=0) & (abs(given[3]) < 1)
        results = np.full((len(_COLUMNS) + 1, *known.shape), np.nan)
        if known.any():
            equity, volatility, liabilities, rate, spread = given[:, known]
            merton = solve_merton(equity, volatility, liabilities, rate)
            (put, unpriced), debt = contingent_liabilities(merton, spread), merton.discounted_debt
            share = np.minimum(put / debt, 1)
            results[:, known] = put, unpriced, share, merton.distance_to_capital(), debt
        self._results, self._sessions, self._banks = results, sessions, banks

    def on(self, block: Block) -> tuple[dict[str, Floats], dict[str, float]]:
        """The banks' columns and the system's."""
        stop = self._sessions.get_loc(block.date) + 1
        year = self._results[:, max(stop - self._days, 0) : stop]
        year = year[:, :, self._banks.get_indexer(block.banks)]
        today, amounts = dict(zip(_COLUMNS, year[:, -1], strict=False)), year[1]
        used = ~np.isnan(amounts[-1]) & (np.isnan(amounts).mean(axis=0) <= 0.5)
        if not used.any():
            return today, {}
        amounts = amounts[:, used]
        tail = joint_tail(amounts[~np.isnan(amounts).any(axis=1)], year[-1, -1, used])
        system = dict(zip(("cca_var", "cca_es"), tail, strict=True))
        return today, system | {"contingent_liability": amounts[-1].sum()}
