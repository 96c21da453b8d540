from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from sysrisk_platform.families.tail import FAMILY, PANEL_VAR, SYSTEM_WIDE
from sysrisk_platform.families.tail.settings import TailSettings
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.models.autoregression.panel import fit_panel_var
from sysrisk_platform.models.extremes.dependence import directional_dependence, tail_dependence
from tests import real_data
from tests.pipeline import connect, make_workspace, run_family

BASES = {"cds_level", "cds_change", "equity"}
WINDOW, WEEK = "2024-10-01", "2024-10-18"


def run(folder, tables, settings="\n", windows=(WINDOW,), stages=FAMILY.stages, banks=None):
    """A function from SQL to a frame, over the results."""
    workspace = make_workspace(folder, tables, settings)
    reports = run_family(workspace, replace(FAMILY, stages=stages), banks, windows)
    assert [report.failures for report in reports.values()] == [{}] * len(stages)
    database = connect(workspace, FAMILY)
    return lambda query: database.execute(query).df()


def quarters(first, last):
    return list(pd.date_range(first, last, freq="QS").strftime("%Y-%m-%d"))


def losses_of(tables, basis):
    table, column = ("prices", "price") if basis == "equity" else ("cds_spreads", "spread_bp")
    wide = tables[table].pivot(index="date", columns="ticker", values=column)
    wide = wide[sorted(tables["bank_groups"]["bank"])]
    changes = np.log(wide).diff()
    return {"cds_level": wide, "cds_change": changes, "equity": -changes}[basis]


def without(rows, ticker, first, last):
    return rows[~((rows["ticker"] == ticker) & rows["date"].between(first, last))]


@pytest.fixture(scope="module")
def system():
    return simulate_system(6)


@pytest.fixture(scope="module")
def sql(tmp_path_factory, system):
    return run(tmp_path_factory.mktemp("tail"), system)


@pytest.mark.parametrize("basis", sorted(BASES))
def test_a_weeks_rows_come_from_its_last_200_days(sql, system, basis):
    losses = losses_of(system, basis)[:WEEK].tail(200)
    expected, where = tail_dependence(losses), f"WHERE date = '{WEEK}' AND basis = '{basis}'"
    others = ~np.eye(6, dtype=bool)

    pairs = sql(f"FROM tail_dependence {where} ORDER BY bank, other")
    np.testing.assert_array_equal(pairs["cpjf"], expected.cpjf[others])
    banks = sql(f"FROM risk_stability {where} ORDER BY bank")
    np.testing.assert_array_equal(banks["rsi"], expected.rsi)
    np.testing.assert_allclose(banks["mean_cpjf"], pairs.groupby("bank")["cpjf"].mean())

    hill, largest = sql(f"FROM tail_index {where} ORDER BY bank"), np.sort(losses, axis=0)[-21:]
    index = 1 / np.log(largest[1:] / largest[0]).mean(axis=0)
    np.testing.assert_allclose(hill["hill_index"], index)
    np.testing.assert_allclose(hill["tail_scale"], 0.1 * largest[0] ** index)
    np.testing.assert_allclose(hill["extreme_value_at_risk"], largest[0] * 100 ** (1 / index))


def test_every_pair_is_there_in_both_orders_and_every_model_in_fits(sql):
    pairs = sql("SELECT date, basis, bank, other, cpjf FROM tail_dependence ORDER BY ALL")
    mirrored = sql("SELECT date, basis, other, bank, cpjf FROM tail_dependence ORDER BY ALL")
    assert pairs.to_numpy().tolist() == mirrored.to_numpy().tolist()
    assert pairs["date"].nunique() == 13
    assert (pairs["bank"] != pairs["other"]).all()
    kinds = ("hill", "rsi", "directional", "paths", "panel_var")
    models = set(sql("FROM fits WHERE status IN ('ok', 'unconverged')")["model"])
    assert models == {f"{kind}_{basis}" for kind in kinds for basis in BASES}


def test_the_share_follows_the_number_of_banks_through_a_failure(sql):
    rows = sql("FROM risk_stability")
    assert set(rows["n_others"][rows["date"] <= "2024-11-15"]) == {5}
    assert set(rows["n_others"][rows["date"] > "2024-11-15"]) == {4}
    np.testing.assert_allclose(rows["rsi_share"], rows["rsi"] / rows["n_others"])


def test_means_within_and_across_groups(tmp_path, system):
    groups = pd.DataFrame(
        {"bank": ["SYN_ASH", "SYN_BIRCH", "SYN_CEDAR", "SYN_ELM"], "group_name": list("aaab")}
    )
    sql = run(tmp_path, {**system, "bank_groups": groups}, stages=(SYSTEM_WIDE,))
    expected = tail_dependence(losses_of(system, "equity")[:WEEK].tail(200))
    where, cpjf = f"WHERE date = '{WEEK}' AND basis = 'equity'", expected.cpjf

    means = sql(f"FROM tail_group_dependence {where}").set_index(["group_name", "other_group"])
    for key, values in {
        ("a", "a"): cpjf[[0, 0, 1], [1, 2, 2]],
        ("b", "a"): cpjf[3, :3],
        ("a", "(no group)"): cpjf[:3, 4:],
        ("(no group)", "(no group)"): cpjf[4, 5],
    }.items():
        assert means.loc[key, "cpjf"] == pytest.approx(values.mean())
        assert means.loc[key, "n_pairs"] == values.size
    assert ("b", "b") not in means.index
    stability = sql(f"FROM tail_group_stability {where} AND group_name = 'a'")
    assert stability["rsi"].item() == pytest.approx(expected.rsi[:3].mean())


def test_directional_rows_set_the_two_periods_before_the_window_side_by_side(sql, system):
    losses = losses_of(system, "cds_change")[:"2024-09-30"]
    expected = directional_dependence(losses[-400:-200], losses[-200:])
    matrix = sql("FROM tail_contagion WHERE basis = 'cds_change' ORDER BY bank, other")
    np.testing.assert_array_equal(matrix["cpjf"], expected.cpjf.ravel())
    banks = sql("FROM tail_persistence WHERE basis = 'cds_change' ORDER BY bank")
    np.testing.assert_array_equal(banks["lagged_rsi"], expected.rsi)
    np.testing.assert_array_equal(banks["persistence"], expected.cpjf.diagonal())


def test_paths_show_what_another_k_would_give(tmp_path, system):
    # The third quarter of 2023 ends on a Friday, so its last week is the next window's period.
    paths = run(tmp_path / "paths", system, windows=["2023-10-01"])("FROM tail_paths ORDER BY ALL")
    assert set(paths["k"]) == set(range(2, 61))
    sql = run(tmp_path / "k", system, "[tail]\nk = 35\n", ["2023-07-01"])
    last, paths = "WHERE date = '2023-09-29'", paths[paths["k"] == 35]
    hill = sql(f"FROM tail_index {last} ORDER BY basis, bank")
    np.testing.assert_allclose(paths["hill_index"], hill["hill_index"])
    l11 = sql(
        f"SELECT basis, bank, avg(2 / (1 + cpjf)) AS l11 FROM tail_dependence {last} "
        "GROUP BY ALL ORDER BY ALL"
    )
    np.testing.assert_allclose(paths["mean_l11"], l11["l11"])


def test_the_panel_var_is_fitted_to_the_stored_index_and_the_economy(tmp_path, system, sql):
    earlier = run(tmp_path, system, "\n", quarters("2020-10", "2024-07"), (SYSTEM_WIDE,))
    rsi = earlier("SELECT bank, date, rsi_share FROM risk_stability WHERE basis = 'equity'")
    macro = system["macro"].pivot(index="date", columns="series", values="value")
    market = system["prices"].query("ticker == 'SYN_MARKET'").set_index("date")["price"]
    week_ends = market.groupby(market.index.to_period("W")).tail(1)
    economy = macro.assign(market_return=np.log(week_ends).diff())
    names = ["rsi_share", "fed_funds", "term_spread", "market_return", "vix"]
    panel = rsi.join(economy, on="date").set_index(["bank", "date"])[names]
    fit = fit_panel_var(panel, schwarz_sample="periods", estimator="within")

    def stored(table, column, step, row, by):
        rows = sql(f"FROM {table} WHERE basis = 'equity'")
        wide = rows.pivot(index=[step, row], columns=by, values=column)
        return wide.reindex(names, level=1)[names].to_numpy().reshape(-1, 5, 5)

    (model,) = sql("FROM tail_var_models WHERE basis = 'equity'").itertuples()
    assert (model.lags, model.n_obs, model.n_banks) == (fit.lags, fit.n_obs, 6)
    assert model.variables == ", ".join(names)
    for column, expected in (
        ("estimate", fit.coef),
        ("robust_se", fit.robust_std_errors),
        ("clustered_se", fit.clustered_std_errors),
    ):
        found = stored("tail_var_coefficients", column, "lag", "equation", "variable")
        np.testing.assert_allclose(found, expected, rtol=1e-6)
    keys = ("horizon", "variable", "shock")
    low, response, high = (
        stored("tail_var_responses", column, *keys)
        for column in ("band_low", "response", "band_high")
    )
    np.testing.assert_allclose(response, fit.impulse_responses().response, rtol=1e-5)
    assert (low[:5] <= response[:5]).all()
    assert (response[:5] <= high[:5]).all()
    shares = stored("tail_var_decomposition", "share", *keys)
    np.testing.assert_allclose(shares, [fit.variance_decomposition(h) for h in (10, 20, 30)], 1e-5)
    np.testing.assert_allclose(shares.sum(axis=2), 1)
    named = sql("FROM parameters WHERE model = 'panel_var_equity' AND name = 'rsi_share:vix_lag1'")
    assert named["estimate"].item() == pytest.approx(fit.coef[0, 0, 4])


def test_an_explosive_estimate_is_flagged_in_every_table(tmp_path, system):
    macro = system["macro"].copy()
    rate = macro["series"] == "fed_funds"
    macro.loc[rate, "value"] = macro.loc[rate, "value"] / 10 + 1.004 ** np.arange(rate.sum()) / 5
    tables, one_lag = {**system, "macro": macro}, "[tail]\nvar_lags = 1\n"
    mended = run(tmp_path / "within", tables, one_lag, stages=(PANEL_VAR,))("FROM fits")
    assert set(mended["status"]) == {"ok"}
    assert mended["reason"].str.startswith("with rates as changes").all()

    sql = run(tmp_path / "gmm", tables, one_lag + 'var_estimator = "gmm"\n', stages=(PANEL_VAR,))
    fits = sql("FROM fits")
    assert set(fits["status"]) == {"unconverged"}
    assert fits["reason"].str.startswith("not stable: a root of 1.0").all()
    for table in ("models", "coefficients", "responses", "decomposition"):
        assert set(sql(f"FROM tail_var_{table}")["stable"]) == {False}


def test_spreads_alone_run_the_cds_bases(tmp_path, system, sql):
    alone = run(tmp_path, {"cds_spreads": system["cds_spreads"]})
    for table in ("tail_dependence", "risk_stability", "tail_index", "tail_contagion"):
        expected = sql(f"FROM {table} WHERE basis != 'equity' ORDER BY ALL")
        pd.testing.assert_frame_equal(alone(f"FROM {table} ORDER BY ALL"), expected)
    assert set(alone("FROM tail_headline")["basis"]) == {"cds_change"}
    assert alone("FROM tail_var_models")["variables"].tolist() == ["rsi_share"] * 2
    fits = alone("FROM fits").set_index("model")
    assert "without vix: no data" in fits.loc["panel_var_cds_level", "reason"]
    equity = fits[fits.index.str.endswith("equity")]
    assert set(equity["status"]) == {"skipped"}
    assert equity["reason"].str.contains("share prices").all()


def test_missing_prices_do_not_switch_the_headlines_basis_but_unlisted_banks_do(tmp_path, system):
    prices = system["prices"]
    late = without(prices[prices["date"] < "2024-12-20"], "SYN_ASH", "2024-10-01", "2024-10-20")
    sql = run(tmp_path / "late", {**system, "prices": late}, stages=(SYSTEM_WIDE,))
    headline = sql("FROM tail_headline")
    assert set(headline["basis"]) == {"equity"}
    assert headline["date"].max() == pd.Timestamp("2024-12-13")

    listed = prices[prices["ticker"].isin(["SYN_MARKET", "SYN_ASH", "SYN_ELM"])]
    sql = run(tmp_path / "unlisted", {**system, "prices": listed}, stages=(SYSTEM_WIDE,))
    assert set(sql("FROM tail_headline")["basis"]) == {"cds_change"}


def test_stale_quotes_and_too_few_common_days_are_skips_with_reasons(tmp_path, system):
    spreads = without(system["cds_spreads"], "SYN_CEDAR", "2024-04-01", "2024-05-15")
    spreads = without(spreads, "SYN_ELM", "2024-06-01", "2024-07-15")
    spreads = without(spreads, "SYN_LARCH", "2020-01-01", "2024-08-01")
    spreads = spreads.assign(
        spread_bp=spreads["spread_bp"].mask(spreads["ticker"] == "SYN_ASH", 80)
    )
    sql = run(tmp_path, {"cds_spreads": spreads})
    for basis in ("cds_level", "cds_change"):
        where = f"WHERE date = '{WEEK}' AND basis = '{basis}'"
        skips = sql(f"FROM tail_skips {where} ORDER BY bank")
        assert [(row.bank, row.other, row.reason.split(":")[0]) for row in skips.itertuples()] == [
            ("SYN_ASH", "(system)", "no tail"),
            ("SYN_CEDAR", "SYN_ELM", "too few days"),
            ("SYN_ELM", "SYN_CEDAR", "too few days"),
            ("SYN_LARCH", "(system)", "too few days"),
        ]
        banks = sql(f"FROM risk_stability {where}").set_index("bank")["n_others"].to_dict()
        assert banks == {"SYN_BIRCH": 3, "SYN_CEDAR": 2, "SYN_ELM": 2, "SYN_FIR": 3}
        assert len(sql(f"FROM tail_dependence {where}")) == 10
    for table, value in (("index", "hill_index"), ("persistence", "persistence")):
        stale = sql(f"FROM tail_{table} WHERE bank = 'SYN_ASH'")
        assert stale[value].isna().all()
        assert set(stale["reason"].str[:7]) == {"no tail"}
    assert sql("FROM tail_contagion WHERE (cpjf IS NULL) = (reason IS NULL)").empty
    fit = sql("FROM fits WHERE bank = 'SYN_ASH' AND model = 'hill_cds_level'")
    assert fit["status"].item() == "skipped"
    assert "stale" in fit["reason"].item()


def test_a_week_that_ends_without_a_quote_has_no_rows_and_the_fit_says_so(tmp_path, system):
    spreads = without(system["cds_spreads"], "SYN_ASH", WEEK, WEEK)
    sql = run(tmp_path, {"cds_spreads": spreads}, stages=FAMILY.stages[:2])
    dates = sql("FROM risk_stability WHERE bank = 'SYN_ASH' AND basis = 'cds_level'")["date"]
    assert len(dates) == 12
    assert pd.Timestamp(WEEK) not in set(dates)
    notes = sql("FROM fits WHERE model = 'hill_cds_level' AND reason IS NOT NULL")
    assert notes["bank"].item() == "SYN_ASH"
    assert notes["reason"].item().endswith(f"no quote on their last day: {WEEK}")


def test_a_single_bank_has_a_tail_index_and_a_reason_for_no_rsi(tmp_path, system):
    sql = run(tmp_path, {"cds_spreads": system["cds_spreads"].query("ticker == 'SYN_ASH'")})
    assert sql("FROM tail_index")["hill_index"].count() == 26
    assert sql("FROM risk_stability").empty
    assert "no other bank" in sql("FROM fits WHERE model = 'rsi_cds_level'")["reason"].item()


def test_monthly_windows_give_the_same_weekly_rows(tmp_path, system, sql):
    months = ["2024-10-01", "2024-11-01", "2024-12-01"]
    monthly = run(tmp_path, system, 'window = "month"\n', months, FAMILY.stages[:2])
    for table in ("tail_dependence", "risk_stability", "tail_index"):
        query = f"FROM {table} ORDER BY ALL"
        pd.testing.assert_frame_equal(monthly(query), sql(query), check_exact=True)


def test_a_panel_var_setting_recomputes_only_the_panel_var(tmp_path, system):
    workspace = make_workspace(tmp_path, system)
    run_family(workspace, FAMILY, ["SYN_ASH"], [WINDOW])
    workspace.settings_file.write_text("[tail]\nvar_lags = 8\nvar_horizon = 5\n")
    reports = run_family(workspace, FAMILY, ["SYN_ASH"], [WINDOW])
    assert [name for name, report in reports.items() if report.statuses] == ["tail_panel_var"]
    query = "SELECT max(lags), max(horizon) FROM tail_var_models, tail_var_responses"
    assert connect(workspace, FAMILY).execute(query).fetchone() == (8, 5)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [({"k": 101}, "over half of days"), ({"extreme_probability": 0.99}, "outside the fitted tail")],
)
def test_settings_that_leave_the_tail_are_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        TailSettings(**settings)


@pytest.fixture(scope="module")
def us(tmp_path_factory, us_tables):
    windows = quarters("2007-10", "2009-07")
    return run(tmp_path_factory.mktemp("us"), us_tables, "\n", windows, banks=["LEH", "JPM"])


def test_the_us_panel_gives_the_known_mean_cpjf_of_the_three_largest_banks(us):
    means = us(
        """
        SELECT basis, avg(cpjf) AS cpjf FROM tail_dependence
        WHERE bank IN ('BAC', 'C', 'JPM') AND other IN ('BAC', 'C', 'JPM')
          AND date BETWEEN '2007-11-01' AND '2009-09-30' GROUP BY basis
        """
    ).set_index("basis")["cpjf"]
    assert means["cds_level"] == pytest.approx(0.40, abs=0.005)
    assert means["cds_change"] == pytest.approx(0.09, abs=0.005)


def test_the_us_index_equals_a_count_on_the_workbook(us):
    returns = real_data.us_returns()[:"2008-09-12"].tail(200).drop(columns="SP500")
    distress = (returns.rank() <= 20).astype(int)
    expected = (distress.T @ distress).sum() / 20 - 1
    rsi = us("FROM risk_stability WHERE date = '2008-09-12' AND basis = 'equity'").set_index("bank")
    np.testing.assert_allclose(rsi["rsi"][expected.index], expected)


def test_lehman_ends_with_its_last_week_but_stays_in_the_panel_var(us):
    for table in ("tail_dependence", "risk_stability", "tail_index"):
        last = us(f"SELECT max(date) AS last FROM {table} WHERE bank = 'LEH'")["last"].item()
        assert last == pd.Timestamp("2008-09-12")
    for table in ("tail_contagion", "tail_persistence", "tail_paths"):
        starts = us(f"FROM {table} WHERE bank = 'LEH'")["window_start"]
        assert starts.max() == pd.Timestamp("2008-07-01")
    assert us("FROM tail_var_models WHERE window_start = '2009-07-01'")["n_banks"].min() == 20
