"""What the last periods before a window show: directional distress, and the paths over k."""

from dataclasses import replace

import numpy as np

from sysrisk_platform.engine.family import Fit, Output
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.models.extremes import (
    TailDependence,
    TailRule,
    Verdict,
    count_pairs,
    directional_dependence,
    hill_path,
    mean_over_others,
    verdicts,
)
from sysrisk_platform.models.numerics import Floats

from ..pairs import kept_pairs
from .bases import NO_OTHER_BANK, Losses, each_basis, explain, reasons, tail_rule
from .tables import TAIL_CONTAGION, TAIL_PATHS, TAIL_PERSISTENCE

# A bank with no quote in this many trading days before the window has left the system.
_RECENT_DAYS = 5
_PATH_LENGTH_IN_KS = 3


def fit_directional(history: History) -> Output:
    rule = tail_rule(history)
    output = Output(rows={TAIL_CONTAGION: [], TAIL_PERSISTENCE: []})
    for losses in each_basis(history, before_window=True):
        model = f"directional_{losses.basis}"
        try:
            recent = _last_periods(losses, 2, rule)
        except Skip as reason:
            output.fits.append(Fit(model, "skipped", str(reason)))
            continue
        result = directional_dependence(
            recent.values[: rule.days],
            recent.values[rule.days :],
            rule.k,
            min_coverage=rule.min_coverage,
            min_tail_share=rule.min_tail_share,
        )
        verdict = verdicts(result)
        if (verdict != Verdict.COMPARED).all():
            cause = f"no bank has a tail in two periods in a row; {explain(verdict.min(), rule)}"
            output.fits.append(Fit(model, "skipped", cause))
            continue
        output.fits.append(Fit(model, n_obs=int(result.n_days.max())))
        kept = kept_pairs(history, np.nan_to_num(result.cpjf, nan=-1))
        bank, other = np.nonzero(kept)
        output.rows[TAIL_CONTAGION].append(
            {
                "basis": losses.basis,
                "bank": recent.tickers(bank),
                "other": recent.tickers(other),
                "cpjf": result.cpjf[kept],
                "cpjf_floor": result.cpjf_floor[kept],
                "n_days": result.n_days[kept],
                "reason": reasons(verdict[kept], rule),
            }
        )
        output.rows[TAIL_PERSISTENCE].append(
            {
                "basis": losses.basis,
                "bank": recent.banks,
                "lagged_rsi": result.rsi,
                "lagged_rsi_share": result.rsi_share,
                "n_others": result.n_others,
                "persistence": result.persistence,
                "reason": [
                    explain(own, rule) if own else None if n_others else NO_OTHER_BANK
                    for own, n_others in zip(verdict.diagonal(), result.n_others, strict=True)
                ],
            }
        )
    return output


def fit_paths(history: History) -> Output:
    rule = tail_rule(history)
    ks = range(2, min(_PATH_LENGTH_IN_KS * rule.k, rule.days // 2) + 1)
    rules = [replace(rule, k=k) for k in ks]
    output = Output(rows={TAIL_PATHS: []})
    for losses in each_basis(history, before_window=True):
        model = f"paths_{losses.basis}"
        try:
            recent = _last_periods(losses, 1, rule)
        except Skip as reason:
            output.fits.append(Fit(model, "skipped", str(reason)))
            continue
        hill, l11 = _paths(recent.values, rules)
        k, bank = where = np.nonzero(~(np.isnan(hill) & np.isnan(l11)))
        if not len(k):
            output.fits.append(Fit(model, "skipped", explain(Verdict.NO_TAIL, rule)))
            continue
        output.fits.append(Fit(model, n_obs=int((~np.isnan(recent.values)).sum(axis=0).max())))
        output.rows[TAIL_PATHS].append(
            {
                "basis": losses.basis,
                "bank": recent.tickers(bank),
                "k": np.array(ks)[k],
                "hill_index": hill[where],
                "mean_l11": l11[where],
            }
        )
    return output


def _paths(values: Floats, rules: list[TailRule]) -> tuple[Floats, Floats]:
    """The Hill index and the mean L(1,1), k x bank, as each rule's weekly rows would have them."""
    stop, everyone = np.array([len(values)]), np.ones((1, values.shape[1]), bool)
    hill, l11 = np.full((2, len(rules), values.shape[1]), np.nan)
    has_tail = np.zeros(hill.shape, bool)
    for position, rule in enumerate(rules):
        result = TailDependence(*count_pairs(values, stop, everyone, rule))
        l11[position] = mean_over_others(result.l11[0])
        has_tail[position] = verdicts(result)[0].diagonal() == Verdict.COMPARED
    for bank in np.flatnonzero(has_tail.any(axis=0)):
        quoted = values[~np.isnan(values[:, bank]), bank]
        hill[:, bank] = hill_path(quoted, [rule.k_among(len(quoted)) for rule in rules])
    return np.where(has_tail, hill, np.nan), l11


def _last_periods(losses: Losses, periods: int, rule: TailRule) -> Losses:
    """The last whole periods, of the banks that are still quoted."""
    live = ~np.isnan(losses.values[-_RECENT_DAYS:]).all(axis=0)
    if not live.any():
        raise Skip(f"no {losses.source} in the {_RECENT_DAYS} trading days before the window")
    length = periods * rule.days
    values = losses.values[-length:, live]
    values = np.pad(values, ((length - len(values), 0), (0, 0)), constant_values=np.nan)
    quoted = ~np.isnan(values)
    if quoted[: rule.days].sum(axis=0).max() < rule.min_days:
        raise Skip(
            f"too little history: at most {quoted.sum(axis=0).max()} days of {losses.source} "
            f"in the {length} before the window; each period of {rule.days} needs {rule.min_days}"
        )
    return Losses(losses.basis, losses.days[-length:], losses.banks[live], values)
