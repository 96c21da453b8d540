"""The evidence tables, against the same figures worked out in pandas from the raw inputs."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from sysrisk_platform.evidence.compute import compute_evidence
from sysrisk_platform.evidence.headlines import all_headlines
from sysrisk_platform.evidence.tables import EVIDENCE_TABLES
from sysrisk_platform.inputs.tables import CRISES
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.store.live import connect_to_store
from tests import workspaces
from tests.pipeline import cut_off
from tests.workspaces import CUT_DAY, FAILED, FORMULA, frame

CRISIS = "Synthetic banking crisis"


def evidence(workspace, as_of=None):
    with connect_to_store(workspace.store, CATALOG) as database:
        return {table.name: rows for table, rows in compute_evidence(database, as_of).items()}


def wide(rows, column, by="bank"):
    return rows.pivot(index="date", columns=by, values=column)


@pytest.fixture(scope="module")
def found(full):
    return evidence(full)


@pytest.fixture(scope="module")
def prices():
    return wide(workspaces.inputs()["prices"], "price", "ticker")


def test_daily_var_is_tested_against_the_next_days_loss(full, found, prices):
    limits = wide(frame(full, "FROM srisk"), "value_at_risk")
    losses = -np.log(prices).diff().shift(-1).loc[limits.index, limits.columns]
    rows = found["backtest_exceedances"].query("forecast == 'daily_var'").set_index("bank")
    for column, cells in (("n_exceedances", losses > limits), ("n_obs", (losses - limits).notna())):
        assert rows[column].to_dict() == {"(all)": cells.sum().sum(), **cells.sum()}
    assert rows.loc[FAILED, "last_date"] == pd.Timestamp("2024-11-18")
    assert rows["clustered_p"].notna().to_dict() == {bank: bank == "(all)" for bank in rows.index}


def test_covar_is_tested_against_the_next_weeks_returns(full, found):
    rows = frame(full, "FROM covar ORDER BY date")
    after = -rows.groupby("bank")[["bank_return", "system_return"]].shift(-1).dropna()
    rows = rows.loc[after.index]
    distress = after["bank_return"] > rows["value_at_risk"]
    moved = rows["covar"] + rows["beta"] * (after["bank_return"] - rows["value_at_risk"])
    pooled = found["backtest_exceedances"].query("bank == '(all)'").set_index("forecast")
    for forecast, hits in {
        "weekly_var": distress,
        "covar": (after["system_return"] > rows["covar"])[distress],
        "realised_covar": after["system_return"] > moved,
    }.items():
        assert tuple(pooled.loc[forecast, ["n_obs", "n_exceedances"]]) == (len(hits), hits.sum())


def test_mes_is_the_evening_before_each_fall_of_the_market(full, found, prices):
    forecasts = wide(frame(full, "FROM srisk"), "mes")
    losses = -np.log(prices).diff().shift(-1).loc[forecasts.index]
    falls = losses[losses["SYN_MARKET"] > 0.02][forecasts.columns]
    forecasts = forecasts.loc[falls.index].where(falls.notna())
    rows = found["backtest_mes"].set_index("bank")
    assert rows.loc[FORMULA, "n_obs"] == len(falls) > 3
    assert rows["realised_loss"].drop("(all)").to_dict() == pytest.approx(falls.mean().to_dict())
    assert rows.loc["(all)", "forecast_loss"] == pytest.approx(np.nanmean(forecasts))
    daily = forecasts.corrwith(falls, axis=1, method="spearman")
    assert rows.loc["(all)", "rank_correlation"] == pytest.approx(daily.mean())


def test_crisis_rankings_use_the_last_values_before_the_range(full, found, prices):
    banks = prices.drop(columns="SYN_MARKET")
    lost = 1 - banks.ffill().iloc[-1] / banks.loc["2024-11-01"]
    losses = found["crisis_losses"].query("crisis == @CRISIS").set_index("bank")
    assert losses["equity_loss"].to_dict() == pytest.approx(lost.to_dict())
    assert losses.loc[FAILED, "to_date"] == pd.Timestamp("2024-11-18")

    rows = found["crisis_rankings"].query("crisis == @CRISIS").set_index("measure")
    assert set(rows.index) >= {headline.name for _, headline in all_headlines()}
    assert not rows["complete"].any()
    before = frame(
        full, "FROM srisk JOIN default_risk USING (date, bank) WHERE date = '2024-11-01'"
    )
    before = before.set_index("bank").loc[lost.index]
    for measure, sign in (("lrmes", 1), ("leverage", 1), ("distance_to_default", -1)):
        for column, loss in (("", lost), ("money_", lost * before["market_cap"])):
            peer = stats.spearmanr(sign * before[measure], loss).statistic
            assert rows.loc[measure, f"{column}rank_correlation"] == pytest.approx(peer)

    # Money is set against losses in percent as a share of the bank's value, before any floor.
    peer = stats.spearmanr(before["shortfall"] / before["market_cap"], lost).statistic
    assert rows.loc["srisk", "rank_correlation"] == pytest.approx(peer)
    agreed = frame(full, "FROM consensus WHERE date = '2024-11-01' AND question = 'fragility'")
    peer = stats.spearmanr(agreed.set_index("bank")["score"][lost.index], lost).statistic
    assert rows.loc["consensus_fragility", "rank_correlation"] == pytest.approx(peer)

    too_early = found["crisis_rankings"].query("crisis != @CRISIS")
    assert too_early["rank_correlation"].isna().all() and too_early["complete"].all()
    assert too_early["reason"].str.contains("no value in the 35 days").all()


def test_agreement_counts_a_low_distance_as_risky(full, found):
    both = frame(full, "FROM srisk JOIN default_risk USING (date, bank)")
    ends = both.groupby(both["date"].dt.to_period("M"))["date"].max()
    months = [both[both["date"] == end] for end in ends]
    peer = [stats.spearmanr(m["mes"], -m["distance_to_default"]).statistic for m in months]
    row = (
        found["ranking_agreement"].set_index(["measure", "other"]).loc["mes", "distance_to_default"]
    )
    assert (row["rank_correlation"], row["mean_rank_correlation"], row["n_months"]) == (
        pytest.approx((peer[-1], np.mean(peer), 4))
    )


def test_unconverged_rows_are_counted_and_left_out(full, found, tmp_path):
    doubted = evidence(workspaces.edited_copy(full, tmp_path / "w", workspaces.doubting(FORMULA)))
    before, after = (tables["backtest_mes"].set_index("bank") for tables in (found, doubted))
    assert FORMULA not in after.index
    assert after.loc["(all)", "n_unconverged"] == before.loc[FORMULA, "n_obs"]
    rows = doubted["crisis_rankings"].query("crisis == @CRISIS").set_index("measure")
    for measure in ("srisk", "srisk_posterior_mean", "delta_mscovar", "distance_to_default"):
        assert tuple(rows.loc[measure, ["n_banks", "n_unconverged"]]) == (4, 1)


def test_evidence_as_of_a_day_is_that_of_a_workspace_that_ends_then(whole_and_cut):
    whole, cut = whole_and_cut
    then, expected = evidence(whole, date.fromisoformat(CUT_DAY)), evidence(cut)
    assert sum(len(rows) > 0 for rows in expected.values()) >= 6
    for table in EVIDENCE_TABLES:
        pd.testing.assert_frame_equal(then[table.name], expected[table.name])


def test_us_panel_in_2008(us_tables, tmp_path):
    tables = cut_off(us_tables, "2008-12-31")
    crisis = ("Autumn", pd.Timestamp("2008-09-02"), pd.Timestamp("2008-11-27"))
    tables["crises"] = pd.DataFrame([crisis], columns=CRISES.column_names)
    windows = ("2008-07-01", "2008-10-01")
    found = evidence(workspaces.computed(tmp_path, tables, ["srisk"], windows))
    losses = found["crisis_losses"].set_index("bank")
    assert len(losses) == 20
    assert losses.loc["LEH", "equity_loss"] == pytest.approx(1 - 0.21 / 16.09, abs=1e-3)
    # The sheet has prices on Labor Day and Thanksgiving, made up from the days after them.
    assert tuple(losses.loc["JPM", ["from_date", "to_date"]]) == (
        pd.Timestamp("2008-08-29"),
        pd.Timestamp("2008-11-26"),
    )
    assert found["crisis_rankings"].set_index("measure").loc["leverage", "rank_correlation"] > 0.5
