import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.inputs.simulation import simulate_system
from tests.pipeline import connect, make_workspace, run_family

WINDOW = "2025-04-01"


def computed(folder, tables, settings="\n", banks=None, window=WINDOW):
    workspace = make_workspace(folder, tables, settings)
    for family in ("srisk", "srisk_bayes"):
        run_family(workspace, family, banks, [window])
    return connect(workspace, "srisk", "srisk_bayes")


@pytest.fixture(scope="module")
def us(tmp_path_factory, us_tables):
    as_the_paper = '[srisk_bayes]\nintervals = "gaussian"\n'
    return computed(tmp_path_factory.mktemp("us"), us_tables, as_the_paper, window="2012-10-01")


@pytest.fixture(scope="module")
def system():
    """One living bank and a failed one, without CDS spreads."""
    return {name: rows for name, rows in simulate_system(2).items() if name != "cds_spreads"}


def test_the_three_banks_of_the_paper_have_its_figures_and_order(us):
    rows = us.execute(
        "FROM srisk_posterior JOIN srisk_buckets USING (date, bank, measure) "
        "WHERE date = '2012-12-31' AND measure = 'srisk'"
    ).df()
    banks = rows.set_index("bank").loc[["BAC", "JPM", "C"]]
    assert banks["mean"].tolist() == pytest.approx([98_100, 83_700, 72_200], rel=0.15)
    assert banks["sd"].tolist() == pytest.approx([1290, 1470, 1350], rel=0.35)
    assert banks["mean"].is_monotonic_decreasing
    assert banks.loc["BAC", "bucket"] < banks.loc["C", "bucket"]


def test_mbic_prefers_gtarch_for_the_index_and_gjr_stands_behind_srisk(us):
    market = "FROM srisk_variants WHERE bank = '(market)'"
    assert us.execute(f"SELECT model {market} AND best").fetchall() == [("gtarch",)]
    assert us.execute(
        "SELECT DISTINCT series, model FROM srisk_variants WHERE used"
    ).fetchall() == [("equity", "gjr")]
    groups = "SELECT count(*) AS n, count_if(best) FROM srisk_variants GROUP BY bank, series"
    assert us.execute(groups).fetchall() == [(4, 1)] * (1 + 2 * 19)


def test_every_fit_has_diagnostics_that_decide_its_status(us):
    fits = us.execute("FROM fits WHERE family = 'srisk_bayes' AND n_obs IS NOT NULL").df()
    assert len(fits) == 4 + 19 * 9
    good = fits[fits["status"] == "ok"]
    assert (good["r_hat"] <= 1.05).all()
    assert (good["ess"] >= 400).all()
    assert len(good) >= 0.98 * len(fits)


@pytest.mark.parametrize("measure", ["volatility", "correlation", "beta", "mes", "lrmes", "srisk"])
def test_the_interval_holds_the_maximum_likelihood_figure(us, measure):
    count, inside = us.execute(
        f"SELECT count(*), avg((s.{measure} BETWEEN hpd_low AND hpd_high)::INTEGER) "
        f"FROM srisk_posterior JOIN srisk s USING (date, bank) WHERE measure = '{measure}'"
    ).fetchone()
    assert count == 19 * 62
    assert inside > 0.97


def test_rank_probabilities_sum_to_one_over_banks_and_over_ranks(us):
    for unit in ("bank", "rank"):
        sums = us.execute(
            f"SELECT sum(probability) AS p FROM srisk_ranks GROUP BY date, measure, {unit}"
        )
        np.testing.assert_allclose(sums.df()["p"], np.ones(62 * 6 * 19))
    first = (
        "FROM srisk_ranks JOIN srisk_buckets USING (date, measure, bank) WHERE srisk_ranks.rank = 1"
    )
    assert us.execute(f"SELECT bool_and(probability = p_riskiest) {first}").fetchone() == (True,)


def test_buckets_follow_the_published_means_and_intervals(us):
    rows = us.execute("FROM srisk_posterior JOIN srisk_buckets USING (date, bank, measure)").df()
    for _, day in rows.sort_values("rank").groupby(["date", "measure"]):
        assert day["mean"].is_monotonic_decreasing
        buckets, tiers = day.groupby("bucket"), day.groupby("tier")
        assert (buckets["hpd_low"].max() <= buckets["hpd_high"].min()).all()
        lows, highs = tiers["hpd_low"].min().to_numpy(), tiers["hpd_high"].max().to_numpy()
        assert (lows[:-1] > highs[1:]).all()


def test_the_density_has_the_mass_and_mean_of_the_posterior(us):
    rows = us.execute(
        "SELECT sum(density * (high - low)) AS mass, sum(probability * (low + high) / 2) AS moment,"
        " mean, sd FROM srisk_density JOIN srisk_posterior USING (date, bank, measure) "
        "WHERE date = '2012-12-31' AND measure = 'beta' GROUP BY bank, mean, sd"
    ).df()
    np.testing.assert_allclose(rows["mass"], np.full(19, 0.99))
    assert ((rows["moment"] / 0.99 - rows["mean"]).abs() < 0.1 * rows["sd"]).all()


def test_month_ends_are_simulated_and_without_quotes_not_adjusted(us):
    rows = us.execute("FROM srisk_simulated JOIN srisk USING (date, bank) WHERE bank = 'JPM'").df()
    rows = rows.sort_values("date")
    assert rows["date"].astype(str).tolist() == ["2012-10-31", "2012-11-30", "2012-12-31"]
    assert not rows["illiquidity_adjusted"].any()
    # The known answer rests on a fit through this very day, and ours on one a quarter older.
    assert rows["lrmes"].iloc[-1] == pytest.approx(0.1265, abs=0.01)
    expected = 0.08 * rows["liabilities"] - 0.92 * (1 - rows["lrmes"]) * rows["market_cap"]
    np.testing.assert_allclose(rows["srisk"], expected)
    skip = "SELECT status, reason FROM fits WHERE bank = 'JPM' AND model = 'illiquid'"
    status, reason = us.execute(skip).fetchone()
    assert status == "skipped"
    assert "no bid and ask quotes" in reason


def test_a_wider_spread_raises_simulated_lrmes_but_not_the_closed_form(tmp_path, system):
    prices, results = system["prices"], {}
    for spread in (0.001, 0.004):
        half = prices["price"] * spread / 2
        quoted = prices.assign(bid=prices["price"] - half, ask=prices["price"] + half)
        database = computed(tmp_path / str(spread), {**system, "prices": quoted})
        results[spread] = database.execute("FROM srisk_simulated ORDER BY date").df()
    plain = results[0.001].query("not illiquidity_adjusted").reset_index(drop=True)
    assert len(plain) == 3
    same_seed = results[0.004].query("not illiquidity_adjusted").reset_index(drop=True)
    pd.testing.assert_frame_equal(plain, same_seed, check_exact=True)
    for spread, rows in results.items():
        adjusted = rows.query("illiquidity_adjusted")
        expected = 1 - (1 - plain["lrmes"]) * np.exp(-22 * spread / 2)
        np.testing.assert_allclose(adjusted["lrmes"], expected, atol=0.002)
        np.testing.assert_allclose(adjusted["lrmes_closed_form"], plain["lrmes_closed_form"], 0.01)


def test_settings_choose_the_model_and_the_crisis(tmp_path, system):
    settings = '[srisk_bayes]\nmodel = "best"\ndraws = 100\nhorizon = 5\nsimulated_fall = 0.4\n'
    database = computed(tmp_path, system, settings)
    assert database.execute("SELECT DISTINCT best = used FROM srisk_variants").fetchall() == [
        (True,)
    ]
    outcomes = "SELECT DISTINCT lrmes, srisk, crash_paths < 100, horizon FROM srisk_simulated"
    assert database.execute(outcomes).fetchall() == [(None, None, True, 5)]
    status, reason = database.execute(
        "SELECT status, reason FROM fits WHERE model = 'simulation'"
    ).fetchone()
    assert status == "skipped"
    assert "simulate more paths" in reason


def test_other_crisis_settings_sample_nothing_again(tmp_path, system):
    workspace = make_workspace(tmp_path, system)
    run_family(workspace, "srisk_bayes", windows=[WINDOW])
    workspace.settings_file.write_text("[srisk]\nmarket_fall = 0.3\n[srisk_bayes]\npaths = 5000\n")
    reports = run_family(workspace, "srisk_bayes", windows=[WINDOW])
    assert [report.statuses["ok"] for report in reports.values()] == [0, 0, 1, 1]


def test_each_kind_of_data_is_used_without_the_others(tmp_path):
    system = simulate_system(3)
    prices = system["prices"][system["prices"]["ticker"] != "SYN_ASH"].copy()
    prices.loc[prices["date"] > "2025-05-10", ["bid", "ask"]] = np.nan
    kept = {name: system[name] for name in ("cds_spreads", "market_indices")}
    database = computed(tmp_path, {**kept, "prices": prices})

    def values(query):
        return sorted(row[0] for row in database.execute(query).fetchall())

    assert values("SELECT DISTINCT series FROM srisk_variants WHERE bank = 'SYN_ASH'") == ["cds"]
    (reason,) = values(
        "SELECT reason FROM partitions WHERE bank = 'SYN_ASH' AND asset = 'srisk_bayes_measure'"
    )
    assert reason.startswith("no returns")
    for table in ("srisk_posterior", "srisk_buckets"):
        assert values(f"SELECT DISTINCT bank FROM {table}") == ["SYN_CEDAR"]
        measures = values(f"SELECT DISTINCT measure FROM {table}")
        assert measures == ["beta", "correlation", "lrmes", "mes", "volatility"]
    assert values("SELECT month(date) FROM srisk_simulated WHERE illiquidity_adjusted") == [4]
    (reason,) = values("SELECT reason FROM fits WHERE model = 'simulation'")
    assert "2025-05-30: no recent bid and ask quotes" in reason


def test_rows_that_rest_on_an_unconverged_fit_say_so(tmp_path, system):
    prices = system["prices"].drop(columns=["bid", "ask"])
    stale = (prices["ticker"] == "SYN_ASH") & prices["date"].between("2023-01-01", "2025-04-10")
    prices.loc[stale, "price"] = prices.loc[stale, "price"].iloc[0]
    database = computed(tmp_path, {**system, "prices": prices})
    status = "SELECT DISTINCT status FROM fits WHERE bank = 'SYN_ASH' AND model = 'gjr'"
    assert database.execute(status).fetchall() == [("unconverged",)]
    for table in ("srisk", "srisk_posterior", "srisk_buckets", "srisk_simulated"):
        assert database.execute(f"SELECT DISTINCT converged FROM {table}").fetchall() == [(False,)]


def test_above_the_limit_on_pairs_only_the_riskiest_ranks_are_kept(tmp_path, small_system):
    found = []
    for name, settings in (("whole", "\n"), ("limited", "all_pairs_up_to = 2\n")):
        workspace = make_workspace(tmp_path / name, small_system, settings)
        run_family(workspace, "srisk_bayes", windows=["2023-04-01"])
        database = connect(workspace, "srisk_bayes")
        summaries = "SELECT * EXCLUDE (rank_probabilities) FROM srisk_buckets"
        ranks = "SELECT rank, * FROM srisk_ranks"
        found.append([database.sql(f"{sql} ORDER BY ALL").fetchall() for sql in (summaries, ranks)])
    (summaries, ranks), limited = found
    assert ranks[-1][0] == 3
    assert limited == [summaries, [row for row in ranks if row[0] <= 2]]
