"""The measures' rankings against the losses in each crisis, and against each other."""

import numpy as np
import pandas as pd

from sysrisk_platform.models.backtests import MIN_RANKED, rank_correlation

from .consensus import CONSENSUS_LABELS, by_family_on, consensus_of
from .forecasts import Query, Row
from .headlines import all_headlines, all_yardsticks, as_rows

_OLDEST_CLOSE_DAYS = 7
# Long enough for a monthly measure.
_OLDEST_MEASURE_DAYS = 35

_LOSSES = f"""
    WITH days AS (
        SELECT date, ticker AS bank, log_return FROM returns
        WHERE date <= $as_of AND ticker NOT IN (SELECT ticker FROM market_indices)
            AND ticker NOT IN (
                SELECT value FROM workspace_info
                WHERE name IN ('market', 'system') AND value IS NOT NULL
            )
    ), spans AS (
        SELECT name AS crisis, bank,
            max(date) FILTER (date < start_date) AS from_date,
            max(date) FILTER (date >= start_date) AS to_date,
            1 - exp(sum(log_return ORDER BY date) FILTER (date >= start_date)) AS equity_loss
        FROM crises JOIN days ON date BETWEEN start_date - {_OLDEST_CLOSE_DAYS} AND end_date
        GROUP BY name, bank HAVING from_date IS NOT NULL AND to_date IS NOT NULL
    )
    SELECT crisis, bank, from_date, to_date, equity_loss,
        CASE WHEN from_date - caps.date <= {_OLDEST_MEASURE_DAYS} THEN market_cap END AS cap,
        equity_loss * cap AS money_loss, cap AS market_cap
    FROM spans ASOF LEFT JOIN (FROM market_values WHERE market_cap > 0) AS caps
        ON ticker = bank AND caps.date <= from_date
    ORDER BY crisis, bank"""

_CRISES = """
    SELECT name AS crisis,
        coalesce(end_date <= (SELECT max(date) FROM returns WHERE date <= $as_of), false)
            AS complete
    FROM crises WHERE start_date <= $as_of ORDER BY name"""

_EVES = """(
    SELECT DISTINCT max(date) AS date FROM crises JOIN answered ON date < start_date GROUP BY name
)"""

_BEFORE = f"""
    WITH measures AS (
        FROM headlines UNION ALL {as_rows(all_yardsticks())}
        UNION ALL BY NAME SELECT date, bank, 'consensus_' || question AS measure,
            score AS riskiness, true AS converged FROM {consensus_of(by_family_on(_EVES))}
    )
    SELECT name AS crisis, measure, date, bank, riskiness, unfloored, converged
    FROM crises JOIN measures ON date >= start_date - {_OLDEST_MEASURE_DAYS} AND date < start_date
    WHERE start_date <= $as_of
    QUALIFY date = max(date) OVER (PARTITION BY name, measure)
    ORDER BY crisis, measure, bank"""

_MONTH_ENDS = """
    WITH known AS (FROM headlines WHERE date <= $as_of)
    SELECT date_trunc('month', date) AS month, bank, measure, riskiness FROM known
    SEMI JOIN (
        SELECT measure, max(date) AS date FROM known GROUP BY measure, date_trunc('month', date)
    ) USING (measure, date)
    WHERE converged AND mark IS NULL"""


def crisis_losses(query: Query) -> pd.DataFrame:
    return query(_LOSSES)


def crisis_rankings(query: Query, losses: pd.DataFrame) -> list[Row]:
    crises = query(_CRISES)
    if crises.empty:
        return []
    before = query(_BEFORE).merge(losses, "left", on=["crisis", "bank"])
    # Money says more of a bank's size than of the share of it that is at risk.
    signs = {
        h.name: 2 * h.higher_is_riskier - 1 for _, h in all_headlines() if h.unit == "millions"
    }
    per_value = before["measure"].map(signs) * before["unfloored"] / before["market_cap"]
    before["intensity"] = per_value.where(before["measure"].isin(signs), before["riskiness"])
    crises["median_loss"] = crises["crisis"].map(losses.groupby("crisis")["equity_loss"].median())
    samples = dict(iter(before.groupby(["crisis", "measure"])))
    measures = [headline.name for _, headline in (*all_headlines(), *all_yardsticks())]
    measures += CONSENSUS_LABELS
    return [
        {**crisis, "measure": measure, **_ranking(samples.get((crisis["crisis"], measure)))}
        for crisis in crises.to_dict("records")
        for measure in measures
    ]


def _ranking(sample: pd.DataFrame | None) -> Row:
    if sample is None:
        lack = f"no value in the {_OLDEST_MEASURE_DAYS} days before the range"
        return {"n_banks": 0, "n_unconverged": 0, "reason": lack}
    with_loss = sample.dropna(subset="equity_loss")
    sound = with_loss[with_loss["converged"]]
    equity = rank_correlation(sound["intensity"], sound["equity_loss"])
    money = rank_correlation(sound["riskiness"], sound["money_loss"])
    reason = None
    if len(sound) < MIN_RANKED:
        reason = f"{len(sound)} banks have a converged value and a loss; {MIN_RANKED} are needed"
    elif np.isnan(equity.correlation):
        reason = "all banks have the same value, or the same loss"
    return {
        "measured_on": sample["date"].iloc[0],
        "n_banks": len(sound),
        "n_unconverged": len(with_loss) - len(sound),
        "rank_correlation": equity.correlation,
        "p_value": equity.p_value,
        "money_rank_correlation": money.correlation,
        "money_p_value": money.p_value,
        "reason": reason,
    }


def agreement(query: Query) -> list[Row]:
    wide = query(_MONTH_ENDS).pivot(index=["month", "bank"], columns="measure", values="riskiness")
    by_month = {
        month: banks.corr("spearman", min_periods=MIN_RANKED).to_numpy().clip(-1, 1)
        for month, banks in wide.groupby("month")
    }
    months, correlations, rows = list(by_month), np.array(list(by_month.values())), []
    for i, j in np.ndindex(wide.shape[1], wide.shape[1]):
        known = np.flatnonzero(~np.isnan(correlations[:, i, j]))
        if i != j and len(known):
            rows.append(
                {
                    "measure": wide.columns[i],
                    "other": wide.columns[j],
                    "month": months[known[-1]],
                    "rank_correlation": correlations[known[-1], i, j],
                    "mean_rank_correlation": correlations[known, i, j].mean(),
                    "n_months": len(known),
                }
            )
    return rows
