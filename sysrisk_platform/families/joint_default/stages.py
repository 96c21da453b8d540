"""Each week's joint defaults, from that day's spreads and the trailing year of returns."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import Table
from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.panel import Signal
from sysrisk_platform.engine.signals import CDS, LIABILITIES, MARKET_CAP
from sysrisk_platform.models.joint_default import distress_insurance_premium, fit_cimdo
from sysrisk_platform.models.numerics import Floats, usable_correlation

from ..trailing import SIGNALS, Block, TrailingReturns, largest_first, last_known
from . import claims
from .settings import JointDefaultSettings
from .signals import MEAN_POD, POD
from .tables import BANKS, DEPENDENCE, JOINT_DEFAULT

_SPREAD_LIFE_IN_DAYS = 7
_STILL_DAYS = 21
_STILL = f"its spread has not moved for {_STILL_DAYS} quotes"
_ALL_DRAWS_UP_TO = 50
# With no correlation only the common scale is integrated, which few points do.
_FLOOR_POINTS = 128


class _Week:
    """One date's row of the system, and its columns of the banks."""

    def __init__(self, history: History, block: Block) -> None:
        self.history, self.block = history, block
        self.settings = history.settings(JointDefaultSettings)
        self.pods, self.debts = last_known(history[POD], block), self._known(LIABILITIES)
        recent = history[CDS].loc[: block.date, block.banks].tail(_STILL_DAYS)
        still = (recent.count() == _STILL_DAYS) & (recent.max() == recent.min())
        self.system: dict[str, Any] = {"date": block.date, "n_banks": len(block.banks)}
        self.banks: dict[str, Any] = {
            "date": block.date,
            "bank": block.banks,
            "pod": self.pods,
            "liabilities": self.debts,
            "mark": [_STILL if is_still else None for is_still in still],
        }

    def _known(self, signal: Signal) -> Floats:
        return last_known(self.history[signal], self.block)

    def _of_some(self, positions: np.ndarray, **columns: Floats) -> None:
        for name, values in columns.items():
            self.banks[name] = np.full(len(self.pods), np.nan)
            self.banks[name][positions] = values

    def add_cimdo(self) -> dict[str, Any]:
        """Returns the rows of pairs."""
        by_size = largest_first(self.debts, self._known(MARKET_CAP))
        chosen = np.sort(by_size[: self.settings.cimdo_banks])
        block, seed = self.block.of(chosen), self.history.seed
        pods, usual, freedom = self.pods[chosen], self._known(MEAN_POD), self.settings.freedom
        correlation = usable_correlation(block.simultaneous)[0]
        fit = fit_cimdo(
            pods, correlation, usual[chosen], freedom, points=self.settings.cimdo_points, seed=seed
        )
        floor = fit_cimdo(pods, 0.0, usual[chosen], freedom, points=_FLOOR_POINTS, seed=seed)
        self.system["cimdo_banks"] = ", ".join(block.banks)
        for name, error in fit.std_errors.items():
            self.system |= {name: getattr(fit, name), f"{name}_se": error}
            self.system[f"{name}_floor"] = getattr(floor, name)
        names = ("cascade", "cojpod", "importance", "vulnerability")
        self._of_some(chosen, **{name: getattr(fit, name).clip(0, 1) for name in names})
        bank, given = np.nonzero(~np.eye(len(chosen), dtype=bool))
        pairs = {"date": block.date, "bank": block.banks[bank], "given": block.banks[given]}
        return {**pairs, "probability": fit.dependence[bank, given]}

    def add_premium(self) -> None:
        owing = np.flatnonzero(self.debts > 0)
        if len(owing) < 2:
            return
        pods, total = self.pods[owing], self.debts[owing].sum()
        correlation, shrinkage = usable_correlation(self.block.of(owing).simultaneous)
        given = self.debts[owing] / total, self.settings.distress_threshold
        draws = int(self.settings.draws * np.clip(_ALL_DRAWS_UP_TO / len(owing), 0.1, 1))
        seed = self.history.seed
        fit = distress_insurance_premium(pods, correlation, *given, draws=draws, seed=seed)
        floor = distress_insurance_premium(pods, 0.0, *given, draws=draws // 4, seed=seed)
        self.system |= {"dip": fit.premium, "dip_se": fit.std_error, "dip_floor": floor.premium}
        self.system |= {"liabilities": total, "shrinkage": shrinkage}
        errors = fit.contribution_std_errors
        self._of_some(owing, dip_contribution=fit.contributions, dip_contribution_se=errors)


def measure(history: History) -> Output:
    if history.in_window(history[POD]).empty:
        raise Skip("no CDS spreads of banks in the window (`ingest --as cds`)")
    days = history.settings(JointDefaultSettings).days
    trailing, puts = TrailingReturns(history, days), claims.Claims(history, days)
    dates = trailing.traded(history.week_ends)
    rows: dict[Table, list[dict[str, Any]]] = defaultdict(list)
    for block in trailing.blocks(dates):
        quoted = np.flatnonzero(last_known(history[POD], block, _SPREAD_LIFE_IN_DAYS) > 0)
        if len(quoted) > 1:
            week = _Week(history, block.of(quoted))
            rows[DEPENDENCE].append(week.add_cimdo())
            week.add_premium()
            of_banks, of_system = puts.on(week.block)
            rows[BANKS].append(week.banks | of_banks)
            rows[JOINT_DEFAULT].append(week.system | of_system)
    if not rows:
        raise Skip(f"no completed week has results: {trailing.lacking()}, and their CDS spreads")
    found = pd.DataFrame(rows[JOINT_DEFAULT]).columns
    needs = {"dip": "it needs two banks' balance sheets", "cca_var": claims.LACKING}
    fits = [Fit(name, "skipped", reason) for name, reason in needs.items() if name not in found]
    return Output([Fit("cimdo", n_obs=days), *fits, *trailing.left_out(dates, "cimdo")], dict(rows))


MEASURE_STAGE = Stage(
    "joint_default_system",
    "Weekly CIMDO, distress insurance premium and systemic contingent claims.",
    "window",
    "window",
    measure,
    reads=(*SIGNALS, *claims.SIGNALS, POD, MEAN_POD),
    tables=(JOINT_DEFAULT, BANKS, DEPENDENCE),
    settings=(JointDefaultSettings,),
)
