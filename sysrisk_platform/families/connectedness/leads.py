"""The cross-quantilogram of each bank and the market, on the history before the window."""

from typing import Any

import pandas as pd

from sysrisk_platform.engine.family import Fit, Output, Stage
from sysrisk_platform.engine.history import History, Skip
from sysrisk_platform.engine.signals import MACRO, MARKET, RETURNS
from sysrisk_platform.models.networks import cross_quantilogram
from sysrisk_platform.models.numerics import DataError

from .settings import WEEKLY_KEYS, ConnectednessSettings
from .tables import FROM_MARKET, QUANTILOGRAM, TO_MARKET

_MODEL = "quantilogram"
# On days without a VIX it counts as unchanged, if they are fewer than this share.
_MOST_VIX_MISSING = 0.1


def fit_quantilograms(history: History) -> Output:
    if history[MARKET].empty:
        raise Skip("no market index before this window (`ingest --as market`)")
    if history[RETURNS].empty:
        raise Skip("no share prices before this window")
    output = Output(rows={QUANTILOGRAM: []})
    for bank in history[RETURNS]:
        try:
            fit, rows = _both_ways(history, bank)
        except (Skip, DataError) as reason:
            fit, rows = Fit(_MODEL, "skipped", str(reason), bank=bank), []
        output.fits.append(fit)
        output.rows[QUANTILOGRAM] += rows
    return output


def _both_ways(history: History, bank: str) -> tuple[Fit, list[dict[str, Any]]]:
    settings = history.settings(ConnectednessSettings)
    pair = pd.DataFrame({"bank": history[RETURNS][bank], "market": history[MARKET]})
    sample = history.sample(pair, "returns of the bank and the market")
    # The VIX's level is too persistent for a quantile to mean one thing throughout.
    rises = history[MACRO["vix"]].diff().reindex(sample.index)
    has_vix = rises.isna().mean() < _MOST_VIX_MISSING and rises.std() > 0
    own, market = sample.to_numpy().T
    rows, blocks = [], {}
    for direction, series in ((TO_MARKET, (own, market)), (FROM_MARKET, (market, own))):
        result = cross_quantilogram(
            *series,
            settings.quantile,
            settings.quantilogram_lags,
            control=rises.fillna(0).to_numpy() if has_vix else None,
            control_quantile=1 - settings.quantile,
            draws=settings.quantilogram_draws,
            seed=history.rng(bank, direction),
        )
        columns = {name: getattr(result, name) for name in ("partial", "low", "high", "floor")}
        keys = {"bank": bank, "direction": direction, "lag": result.lags}
        rows.append({**keys, "value": result.values, **columns})
        blocks["block_length"] = result.block_length
    reason = None if has_vix else "no partial quantilogram without the VIX (`ingest --as macro`)"
    return Fit(_MODEL, "ok", reason, len(sample), estimates=blocks, bank=bank), rows


QUANTILOGRAM_STAGE = Stage(
    "connectedness_quantilogram",
    "Whether each bank's tail days predict the market's, or the reverse.",
    "window",
    "past",
    fit_quantilograms,
    reads=(RETURNS, MARKET, MACRO["vix"]),
    tables=(QUANTILOGRAM,),
    settings=(ConnectednessSettings,),
    ignores=WEEKLY_KEYS,
)
