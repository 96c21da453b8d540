"""The default family on the simulated system."""

import duckdb
import numpy as np
import pandas as pd
import pytest
from pydantic import ValidationError

from sysrisk_platform.engine.panel import Panel
from sysrisk_platform.engine.signals import CDS_CHANGES, CREDIT_INDEX_CHANGES, RETURNS
from sysrisk_platform.families.default import FAMILY
from sysrisk_platform.families.default.factors import OTHER_BANKS_CDS
from sysrisk_platform.families.default.settings import DefaultSettings
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.inputs.tables import CDS_SPREADS
from sysrisk_platform.models.backtests.fluctuation import fluctuation_test
from sysrisk_platform.models.bekk.fit import fit_var_bekk
from sysrisk_platform.models.bekk.forecast import bekk_impulse_responses, filter_bekk
from sysrisk_platform.settings import Settings
from tests.pipeline import connect, make_workspace, run_family

BANK, WINDOW = "SYN_ASH", "2023-04-01"
QUICK = "[default]\nstress_paths = 500\ncompare_rolling = false\n"


@pytest.fixture(scope="module")
def system():
    return simulate_system(3)


@pytest.fixture(scope="module")
def panel(system):
    return Panel(system, Settings(None))


@pytest.fixture(scope="module")
def database(tmp_path_factory, system):
    workspace = make_workspace(tmp_path_factory.mktemp("default"), system)
    run_family(workspace, FAMILY, [BANK, "SYN_CEDAR"], ["2023-01-01", WINDOW])
    run_family(workspace, FAMILY, [BANK], ["2023-07-01"])
    return connect(workspace, FAMILY)


def one_partition(folder, tables, settings=QUICK):
    workspace = make_workspace(folder, tables, settings)
    reports = run_family(workspace, FAMILY, [BANK], [WINDOW])
    assert not any(report.failures for report in reports.values())
    return connect(workspace, FAMILY)


def reason(database, model):
    return database.execute("SELECT reason FROM fits WHERE model = ?", [model]).fetchall()[0][0]


def without(system, table, condition):
    return {**system, table: system[table].query(f"not ({condition})")}


def test_the_stored_rows_are_the_librarys(database, panel):
    series = pd.concat([panel[RETURNS][BANK], panel[CREDIT_INDEX_CHANGES]], axis=1).dropna()
    fit, days = fit_var_bekk(series[:"2023-03-31"]), series[WINDOW:"2023-06-30"]
    filtered = filter_bekk(fit.params, fit.next_mean, fit.next_covariance, days.to_numpy())
    h = filtered.next_covariance
    stored = database.sql(
        f"""FROM default_risk JOIN credit_correlations USING (date, bank)
        JOIN default_likelihoods USING (date, bank) WHERE bank = '{BANK}' AND factor = 'itraxx'
        AND date BETWEEN '{WINDOW}' AND '2023-06-30' ORDER BY date"""
    ).df()
    expected = {
        "bekk_equity_vol": np.sqrt(252 * h[:, 0, 0]),
        "volatility": np.sqrt(252 * h[:, 2, 2]),
        "correlation": h[:, 0, 2] / np.sqrt(h[:, 0, 0] * h[:, 2, 2]),
        "index_correlation": h[:, 1, 2] / np.sqrt(h[:, 1, 1] * h[:, 2, 2]),
        "long_loglik": filtered.log_density,
    }
    for name, values in expected.items():
        np.testing.assert_allclose(stored[name], values, rtol=1e-8, err_msg=name)

    responses = bekk_impulse_responses(fit)
    row = database.sql(
        f"""SELECT mean, volatility / sqrt(252), correlation, index_correlation
        FROM default_responses WHERE bank = '{BANK}' AND window_start = '{WINDOW}'
        AND shock = 'cdx' AND series = 'itraxx' AND day = 2"""
    ).fetchall()[0]
    at = (1, 2, 2)
    assert row == pytest.approx(
        (responses.mean[at], responses.volatility[at], *responses.correlation[at][:2])
    )


def test_views_and_macros_have_their_declared_columns(database):
    arguments = {"distance_after": "(100)", "default_fluctuation_over": "(30)"}
    for declared in (*FAMILY.views, *FAMILY.macros):
        rows = database.sql(f"FROM {declared.name}{arguments.get(declared.name, '')}")
        found = list(zip(rows.columns, map(str, rows.types), strict=True))
        assert found == [(column.name, column.type) for column in declared.columns]
        assert len(rows)
    for call in ("distance_after(-1)", "default_fluctuation_over(5)"):
        with pytest.raises(duckdb.Error, match=r"cannot be negative|at least 20"):
            database.sql(f"FROM {call}").fetchall()


def test_the_fluctuation_view_is_the_test_on_the_days_so_far(database):
    days = database.sql(f"FROM default_likelihoods WHERE bank = '{BANK}' ORDER BY date").df()
    for source, length in (("default_fluctuation", 126), ("default_fluctuation_over(20)", 20)):
        rows = database.sql(f"FROM {source} WHERE bank = '{BANK}' ORDER BY date").df()
        assert len(rows) == len(days) - length + 1
        for row in rows.iloc[::20].itertuples():
            known = days.iloc[: row.n_days]
            test = fluctuation_test(known["long_loglik"], known["rolling_loglik"], length)
            assert row.statistic == pytest.approx(test.statistic[-1])
            assert row.critical_value == pytest.approx(test.critical_value, abs=0.003)
            assert (row.favours == "long") == (row.statistic > row.critical_value)


def test_components_are_those_of_the_days_before(database, panel):
    changes = panel[CDS_CHANGES]
    values, vectors = np.linalg.eigh(changes[:"2023-03-31"].iloc[-504:].cov())
    first = database.sql(f"FROM cds_components WHERE window_start = '{WINDOW}' ORDER BY 2").df()
    assert first["eigenvalue"].tolist() == pytest.approx(values[::-1][: len(first)])
    assert first["cumulative_share"].iloc[-2] < 0.95 <= first["cumulative_share"].iloc[-1]
    score, eigenvalue = database.sql(
        """SELECT score, eigenvalue FROM cds_scores JOIN cds_eigenvalues USING (date, component)
        WHERE date = '2023-04-05' AND component = 1"""
    ).fetchall()[0]
    assert score == pytest.approx(changes.loc["2023-04-05"] @ np.abs(vectors[:, -1]))
    recent = changes[:"2023-04-05"].iloc[-50:]
    assert eigenvalue == pytest.approx(np.linalg.eigvalsh(recent.cov())[-1])


def test_the_other_banks_factor_ignores_the_banks_own_spread_to_the_last_bit(system, panel):
    expected = panel[CDS_CHANGES].drop(columns="SYN_CEDAR").mean(axis=1)
    np.testing.assert_allclose(panel[OTHER_BANKS_CDS]["SYN_CEDAR"], expected, atol=1e-15)
    unquoted = Panel(without(system, "cds_spreads", "ticker == 'SYN_CEDAR'"), Settings(None))
    assert unquoted[OTHER_BANKS_CDS]["SYN_CEDAR"].equals(panel[OTHER_BANKS_CDS]["SYN_CEDAR"])


@pytest.mark.parametrize(
    ("missing", "factors", "cause"),
    [
        ("ticker == 'ITRAXX' and date < '2022-01-01'", "cdx", "too little history"),
        ("ticker == 'CDX' and date > '2022-12-30'", "itraxx", "since 2022-12-30"),
        ("ticker in ['CDX', 'ITRAXX']", "other_banks", "no CDX changes"),
        (f"ticker != '{BANK}'", "none", "no other banks' CDS changes"),
    ],
)
def test_each_row_says_which_factors_it_has(tmp_path, system, missing, factors, cause):
    database = one_partition(tmp_path, without(system, "cds_spreads", missing))
    for table in ("default_risk", "capital_stress", "capital_scenarios"):
        assert database.sql(f"SELECT DISTINCT credit_factors FROM {table}").fetchall() == [
            (factors,)
        ]
    assert cause in reason(database, "var_bekk")


def test_a_stale_index_is_left_out(tmp_path, system):
    spreads = system["cds_spreads"].copy()
    index = spreads[spreads["ticker"] == "CDX"]
    weekly = index.groupby(index["date"].dt.to_period("W"))["spread_bp"].transform("first")
    spreads.loc[index.index, "spread_bp"] = weekly
    database = one_partition(tmp_path, {**system, "cds_spreads": spreads})
    assert "itraxx (CDX changes are zero on 79% of days)" in reason(database, "var_bekk")


def test_a_price_carried_through_a_halt_does_not_pass_for_safety(tmp_path, system):
    prices = system["prices"]
    own = prices["ticker"] == BANK
    for first, last in (("2022-06-01", "2022-09-01"), ("2023-06-01", "2023-12-01")):
        halted = own & prices["date"].between(first, last)
        prices = prices.assign(price=prices["price"].mask(halted, prices["price"][halted].iloc[0]))
    database = one_partition(tmp_path, {**system, "prices": prices})
    rows = database.sql("FROM default_risk").df()
    assert rows["date"].max() == pd.Timestamp("2023-06-14")
    assert rows["converged"].all() and rows["equity_vol"].min() > 0.1
    assert "no rows on 11 days" in reason(database, "equity_vol")


def test_a_crash_on_an_index_holiday_before_the_window_is_not_lost(tmp_path, system):
    tables = without(system, "cds_spreads", "ticker == 'ITRAXX' and date >= '2023-03-31'")
    prices = system["prices"]
    fall = np.where((prices["ticker"] == BANK) & (prices["date"] >= "2023-03-31"), 0.6, 1)
    database = one_partition(
        tmp_path, {**tables, "prices": prices.assign(price=prices.price * fall)}
    )
    assert database.sql("SELECT equity_vol FROM default_risk ORDER BY date").fetchall()[0][0] > 1
    assert database.sql("SELECT DISTINCT factor FROM credit_correlations").fetchall() == [("cdx",)]


def test_the_rate_comes_from_the_first_series_that_has_one(tmp_path, system):
    quotes = {"risk_free": "2023-03-01", "tbill_3m": "2023-04-03", "fed_funds": "2023-05-01"}
    macro = pd.DataFrame(
        {"series": [*quotes], "date": pd.to_datetime([*quotes.values()]), "value": [-0.5, 2, 3]}
    )
    database = one_partition(tmp_path, {**system, "macro": macro}, QUICK + "fallback_rate = 4\n")
    rates = database.sql(
        "SELECT rate_source, rate FROM default_risk GROUP BY ALL ORDER BY min(date)"
    )
    assert rates.fetchall() == [
        *zip([*quotes, "fallback_rate"], [-0.005, 0.02, 0.03, 0.04], strict=True)
    ]
    assert "`fallback_rate` is the rate on 18 days" in reason(database, "merton")


@pytest.mark.parametrize("table", ["market_caps", "balance_sheets"])
def test_without_capital_data_there_is_only_volatility_and_a_reason(tmp_path, system, table):
    database = one_partition(tmp_path, without(system, table, f"ticker == '{BANK}'"))
    counts = "SELECT count(equity_vol), count(distance_to_default) FROM default_risk"
    assert database.sql(counts).fetchall()[0] == (62, 0)
    assert not len(database.sql("FROM capital_stress"))
    assert f"ingest --as {table}" in reason(database, "merton")


def test_a_shortfall_beyond_a_double_is_null_and_the_capped_one_remains(tmp_path, system):
    prices = system["prices"]
    fall = np.where((prices["ticker"] == BANK) & (prices["date"] >= "2023-04-28"), 1e-7, 1)
    database = one_partition(
        tmp_path, {**system, "prices": prices.assign(price=prices.price * fall)}
    )
    day = database.sql("FROM default_system WHERE date = '2023-04-28'").df().iloc[0]
    assert pd.isna(day["capital_shortfall"])
    assert day["n_capped"] == 1
    assert 0.9 < day["capped_shortfall"] / day["liabilities"] < 1


def test_a_change_recomputes_only_what_can_see_it(tmp_path, system):
    def computed():
        reports = run_family(workspace, FAMILY, [BANK], [WINDOW])
        return [name for name, report in reports.items() if report.statuses.total()]

    workspace = make_workspace(tmp_path, system, QUICK)
    computed()
    workspace.settings_file.write_text(QUICK + "target_probability = 0.001\nstress_strata = 4\n")
    assert computed() == ["default_measure"]
    stored = "SELECT max(stratum), max(target_probability) FROM capital_stress"
    assert connect(workspace, FAMILY).sql(stored).fetchall()[0] == (4, 0.001)
    spreads = without(system, "cds_spreads", f"ticker == '{BANK}' and date < '2023-01-10'")
    workspace.store.write({CDS_SPREADS: spreads["cds_spreads"]})
    assert computed() == ["default_cds"]


def test_strata_need_enough_paths():
    with pytest.raises(ValidationError, match="raise stress_paths"):
        DefaultSettings(stress_paths=100, stress_strata=50)
