"""Each measure's backtests, gathered into one verdict."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from sysrisk_platform.declarations import POOLED, Gauge, Headline
from sysrisk_platform.families import all_families

from .consensus import CONSENSUS_LABELS
from .forecasts import Row
from .tables import BANDS, FORECASTS

YARDSTICK = "leverage"

# With enough days any model is rejected, so a miss must also be large: half again as many
# exceedances as claimed, or a third fewer.
_LARGEST_RATIO, _LEVEL = 1.5, 0.05
_FEWEST_EXPECTED_MISSES = 10


class _Trial(NamedTuple):
    measures: tuple[str, ...]
    failed: bool
    sentence: str


def _trials(exceedances: pd.DataFrame, held: pd.DataFrame) -> Iterator[_Trial]:
    forecasts, bands = {f.name: f for f in FORECASTS}, {band.name: band for band in BANDS}
    for row in exceedances[exceedances["bank"] == POOLED].itertuples():
        forecast, ratio = forecasts[row.forecast], row.rate / row.expected_rate
        if forecast.exact and row.n_obs * row.expected_rate >= _FEWEST_EXPECTED_MISSES:
            failed = not 1 / _LARGEST_RATIO <= ratio <= _LARGEST_RATIO and row.kupiec_p < _LEVEL
            figures = f"exceeded {row.rate:.1%} of the time, for {row.expected_rate:.1%} claimed"
            yield _Trial(forecast.headlines, failed, f"{forecast.label}: {figures}.")
    for row in held[held["bank"] == POOLED].itertuples():
        band, claimed_misses = bands[row.band], 1 - row.expected_rate
        if row.n_obs * claimed_misses >= _FEWEST_EXPECTED_MISSES:
            failed = 1 - row.rate > _LARGEST_RATIO * claimed_misses
            figures = f"held {row.rate:.0%} of outcomes, for {row.expected_rate:.0%} claimed"
            yield _Trial(band.headlines, failed, f"{band.label}: {figures}.")


def _verdict(measure: Headline | Gauge, trials: list[_Trial]) -> Row:
    own = sorted((t for t in trials if measure.name in t.measures), key=lambda t: not t.failed)
    failed = measure.failure or any(trial.failed for trial in own)
    return {
        "verdict": "fails" if failed else "holds" if own else "untested",
        "reason": " ".join(filter(None, [measure.failure, *(t.sentence for t in own)])) or None,
    }


def _against_the_yardstick(measure: str, correlations: pd.DataFrame) -> Row:
    own, plain = correlations.reindex(columns=[measure, YARDSTICK]).dropna().to_numpy(float).T
    means = {"rank_correlation": own, "leverage_correlation": plain} if len(own) else {}
    counts = {"measure": measure, "n_crises": len(own), "n_better": (own > plain).sum()}
    return counts | {name: values.mean() for name, values in means.items()}


def report_card(
    exceedances: pd.DataFrame, held: pd.DataFrame, rankings: pd.DataFrame
) -> Iterator[Row]:
    trials = list(_trials(exceedances, held))
    # A range in which the typical bank gained tests no measure of losses.
    losing = rankings[rankings["median_loss"] > 0]
    correlations = losing.pivot(index="crisis", columns="measure", values="rank_correlation")
    for name in CONSENSUS_LABELS:
        yield {**_against_the_yardstick(name, correlations), "verdict": "untested"}
    for family in all_families():
        for measure in family.measures:
            ranked = _against_the_yardstick(measure.name, correlations)
            yield {**ranked, "family": family.name, **_verdict(measure, trials)}
