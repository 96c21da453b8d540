"""Declared forecasts against the returns that followed."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import POOLED, Band, ExpectedLoss, Forecast
from sysrisk_platform.models.backtests import clustered_mean, coverage, rank_correlation

Query = Callable[[str], pd.DataFrame]
"""Runs SQL that uses the parameter $as_of."""
Row = dict[str, Any]


def _outcomes(query: Query, sql: str) -> pd.DataFrame:
    return query(f"FROM ({sql}) WHERE date <= $as_of ORDER BY bank, date")


def exceedances(query: Query, forecast: Forecast) -> Iterator[Row]:
    for facts, rows in _by_bank_and_pooled(
        _outcomes(query, forecast.sql).dropna(subset="exceeded")
    ):
        exceeded, claimed = rows["exceeded"].to_numpy(bool), rows["expected_rate"].to_numpy(float)
        # A setting changed between runs can leave windows that claim different rates.
        expected = claimed.mean() if np.ptp(claimed) else claimed[0]
        row, design_effect = dict(facts), 1.0
        if facts["bank"] == POOLED:
            clustered = clustered_mean(exceeded - claimed, rows["date"])
            row["clustered_p"] = clustered.p_value
            if clustered.std_error > 0 and exceeded.var():
                design_effect = max(clustered.std_error**2 * len(rows) / exceeded.var(), 1)
        row |= asdict(coverage(exceeded, expected, pd.factorize(rows["bank"])[0], design_effect))
        if not forecast.exact:
            row = {name: row[name] for name in (*facts, "n_exceedances", "rate", "expected_rate")}
        yield {"forecast": forecast.name, **row}


def held(query: Query, band: Band) -> Iterator[Row]:
    for facts, rows in _by_bank_and_pooled(_outcomes(query, band.sql).dropna(subset="held")):
        rates = {"expected_rate": rows["expected_rate"].mean(), "rate": rows["held"].mean()}
        yield {"band": band.name, **facts, **rates}


def shortfalls(query: Query, expected: ExpectedLoss) -> list[Row]:
    results = []
    for facts, rows in _by_bank_and_pooled(_outcomes(query, expected.sql)):
        bias = clustered_mean((rows["forecast"] - rows["loss"]).to_numpy(), rows["date"])
        samples = [day for _, day in rows.groupby("date")] if facts["bank"] == POOLED else [rows]
        ranked = pd.Series(
            [rank_correlation(s["forecast"], s["loss"]).correlation for s in samples]
        )
        results.append(
            {
                **facts,
                "forecast_loss": rows["forecast"].mean(),
                "realised_loss": rows["loss"].mean(),
                "bias": bias.mean,
                "bias_se": bias.std_error,
                "bias_p": bias.p_value,
                "rank_correlation": ranked.mean(),
            }
        )
    return results


def _by_bank_and_pooled(outcomes: pd.DataFrame) -> Iterator[tuple[Row, pd.DataFrame]]:
    for bank, rows in [(POOLED, outcomes), *outcomes.groupby("bank")]:
        sound = rows[rows["converged"]]
        if len(sound):
            facts = {
                "bank": bank,
                "first_date": sound["date"].min(),
                "last_date": sound["date"].max(),
                "n_obs": len(sound),
                "n_unconverged": len(rows) - len(sound),
            }
            yield facts, sound
