"""Forecast VaR, CoVaR and MES against the returns that followed."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from sysrisk_platform.models.backtest import clustered_mean, coverage, rank_correlation
from sysrisk_platform.report.evidence_tables import POOLED

Query = Callable[[str], pd.DataFrame]
"""Runs SQL that uses the parameter $as_of."""
Row = dict[str, Any]

# Each evening's row beside the next trading day's loss; a day without a price tests nothing.
_NEXT_DAY = """
    WITH days AS (
        SELECT date, lead(date) OVER (ORDER BY date) AS next_date
        FROM (SELECT DISTINCT date FROM returns WHERE date <= $as_of)
    ), outcomes AS (
        SELECT next_date AS date, bank, converged, value_at_risk, mes, market_threshold,
            -log_return AS loss
        FROM srisk JOIN days USING (date)
        JOIN returns ON returns.date = next_date AND ticker = bank
    )"""

_DAILY = f"""{_NEXT_DAY}
    SELECT date, bank, converged, 0.05::DOUBLE AS claimed, loss > value_at_risk AS daily_var
    FROM outcomes ORDER BY bank, date"""

# Quantile regressions are solved exactly, so none is unconverged.
_WEEKLY = """
    SELECT date, bank, true AS converged, quantile AS claimed, var_exceeded AS weekly_var,
        covar_exceeded AS covar, realised_covar_exceeded AS realised_covar
    FROM covar_backtest WHERE date <= $as_of ORDER BY bank, date"""

_MARKET_FALLS = f"""{_NEXT_DAY}
    SELECT date, bank, converged, mes, loss FROM outcomes JOIN returns USING (date)
    WHERE log_return < market_threshold AND ticker = coalesce(
        (SELECT value FROM workspace_info WHERE name = 'market'),
        (SELECT arg_min(ticker, position) FROM market_indices)
    )
    ORDER BY bank, date"""


def exceedances(query: Query) -> list[Row]:
    rows, weekly = list(_coverage_rows("daily_var", query(_DAILY))), query(_WEEKLY)
    for forecast in ("weekly_var", "covar", "realised_covar"):
        rows += _coverage_rows(forecast, weekly)
    return rows


def _coverage_rows(forecast: str, outcomes: pd.DataFrame) -> Iterator[Row]:
    for facts, rows in _by_bank_and_pooled(outcomes.dropna(subset=forecast)):
        exceeded, claimed = rows[forecast].to_numpy(bool), rows["claimed"].to_numpy()
        # A setting changed between runs can leave windows that claim different rates.
        expected = claimed.mean() if np.ptp(claimed) else claimed[0]
        row = {**facts, **asdict(coverage(exceeded, expected, pd.factorize(rows["bank"])[0]))}
        if facts["bank"] == POOLED:
            row["clustered_p"] = clustered_mean(exceeded - claimed, rows["date"]).p_value
        yield {"forecast": forecast, **row}


def shortfalls(query: Query) -> list[Row]:
    results = []
    for facts, rows in _by_bank_and_pooled(query(_MARKET_FALLS)):
        bias = clustered_mean((rows["mes"] - rows["loss"]).to_numpy(), rows["date"])
        samples = [day for _, day in rows.groupby("date")] if facts["bank"] == POOLED else [rows]
        ranked = pd.Series([rank_correlation(s["mes"], s["loss"]).correlation for s in samples])
        results.append(
            {
                **facts,
                "forecast_loss": rows["mes"].mean(),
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
