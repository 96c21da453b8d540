import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sysrisk_platform.inputs.merge import Change, store_reading, store_readings, stored_findings
from sysrisk_platform.inputs.quality.tables import INPUT_REFUSALS
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.inputs.vintages import rescaling
from sysrisk_platform.workspace import Workspace
from tests.inputs.market_data import DAYS, caps, failures, macro, prices, sheets, walk

A = walk(1)


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path).create("\n")


def store(workspace, merge="update", source="file", **tables):
    return store_reading(workspace, Reading(source, tables, merge=merge))


def read(workspace, table="prices"):
    return workspace.store.read(INPUT_TABLES[table])


def stored_prices(workspace):
    return read(workspace).query("ticker == 'AAA'").set_index("date")["price"]


def returns(series):
    return np.diff(np.log(series))


def test_the_same_reading_twice_changes_no_file(workspace):
    tables = {"prices": prices(), "market_caps": caps(), "balance_sheets": sheets()}
    assert store(workspace, **tables).changes["prices"] == Change(1000, 0, 0, 0, 1000)
    before = workspace.store.files.manifest()
    assert store(workspace, **tables).changes["prices"] == Change(0, 0, 0, 1000, 1000)
    assert workspace.store.files.manifest() == before


def test_overlapping_dates_take_the_newer_value(workspace):
    store(workspace, prices=prices(AAA=A[:300], BBB=walk(2)))
    newer = A.mask(A.index == DAYS[290], 77.0)
    stored = store(workspace, prices=prices(AAA=newer[290:]))
    assert stored.changes["prices"] == Change(200, 1, 0, 9, 1000)
    assert stored_prices(workspace).tolist() == newer.tolist()


def test_replace_drops_what_a_source_withdrew_but_not_what_it_no_longer_reaches(workspace):
    store(workspace, macro=macro(vix=A, other=A))
    stored = store(workspace, "replace", macro=macro(vix=A[100:].drop(DAYS[200]) + 1))
    assert stored.changes["macro"] == Change(0, 399, 1, 0, 999)
    assert read(workspace, "macro")["series"].value_counts().to_dict() == {"other": 500, "vix": 499}


@pytest.mark.parametrize(
    ("faulty", "words"),
    [(caps(AAA=-A), "AAA on 2010-01-04: market_cap is -"), (caps(AAA=A), "different scales")],
)
def test_a_refusal_stores_no_table_and_is_remembered_until_mended(workspace, faulty, words):
    store(workspace, prices=prices(AAA=A[:300]), balance_sheets=sheets(["AAA"]))
    before = workspace.store.files.manifest()
    stored = store(workspace, source="new.xlsx", prices=prices(), market_caps=faulty)
    assert "new.xlsx" in stored.refusal
    assert words in stored.refusal
    assert not stored.changes
    after = workspace.store.files.manifest()
    assert after.pop("tables/input_refusals")
    assert after == before
    assert workspace.store.read(INPUT_REFUSALS)["reason"].tolist() == [stored.refusal]

    assert store(workspace, source="new.xlsx", prices=prices(), market_caps=caps()).refusal is None
    assert workspace.store.read(INPUT_REFUSALS).empty


def test_warnings_describe_the_stored_table_and_clear_when_it_is_mended(workspace):
    store(workspace, prices=prices(AAA=A[:200]))
    assert "gaps" in failures(store(workspace, prices=prices(AAA=A[300:])).findings)
    store(workspace, macro=macro(vix=A))
    assert list(failures(stored_findings(workspace))) == ["gaps"]
    store(workspace, prices=prices(AAA=A[200:300]))
    assert not failures(stored_findings(workspace))


def test_a_warning_is_new_once_and_names_the_latest_case(workspace):
    crashes = {f"B{i}": walk(i)[:400].mask(DAYS[:400] >= DAYS[99], walk(i) / 17) for i in range(6)}
    (warning,) = store(workspace, prices=prices(AAA=A[:400], **crashes)).new_warnings
    assert warning.startswith("prices: B")
    assert not store(workspace, prices=prices(AAA=A[400:401])).new_warnings
    (warning,) = store(workspace, prices=prices(AAA=A[401:402] * 2.25)).new_warnings
    assert f"on {DAYS[401].date()}" in warning


def test_two_files_in_the_same_wrong_scale_can_be_corrected_together(workspace):
    wrong_sheets = sheets(["AAA"], 5e8, 5e7)
    assert not store(workspace, market_caps=caps(AAA=1e6 * A), balance_sheets=wrong_sheets).refusal
    right_caps = Reading("caps.csv", {"market_caps": caps(AAA=1e3 * A)})
    tiny_sheets = Reading("sheets.csv", {"balance_sheets": sheets(["AAA"], 5.0, 0.5)})
    outcomes = store_readings(workspace, [right_caps, tiny_sheets])
    assert ["different scales" in stored.refusal for stored in outcomes] == [True, True]

    right_sheets = Reading("sheets.csv", {"balance_sheets": sheets(["AAA"])})
    (stored,) = store_readings(workspace, [right_caps, right_sheets])
    assert (stored.source, stored.refusal) == ("caps.csv, sheets.csv", None)
    assert read(workspace, "market_caps")["market_cap"].tolist() == (1e3 * A).tolist()
    assert workspace.store.read(INPUT_REFUSALS).empty


def test_a_comparative_in_a_later_filing_does_not_delay_a_stored_sheet(workspace):
    store(workspace, balance_sheets=sheets(["AAA"]))
    filed = sheets(["AAA"], lag=50)
    filed.loc[0, "available_on"] = filed.loc[2, "available_on"]
    store(workspace, balance_sheets=filed)
    rows = read(workspace, "balance_sheets")
    assert (rows["available_on"] - rows["period_end"]).dt.days.tolist() == [45] + [50] * 8


def test_indices_keep_their_order_of_arrival(workspace):
    for tickers in (["SPX"], ["ZZZ", "SPX", "BKX"], ["BKX"]):
        positions = range(1, len(tickers) + 1)
        store(workspace, market_indices=pd.DataFrame({"ticker": tickers, "position": positions}))
    order = read(workspace, "market_indices").set_index("ticker")["position"]
    assert order.to_dict() == {"SPX": 1, "ZZZ": 2, "BKX": 3}


def test_stored_quotes_stay_where_they_still_fit_the_price(workspace):
    quoted = prices(AAA=A).assign(bid=A.to_numpy() * 0.99, ask=A.to_numpy() * 1.01)
    store(workspace, prices=quoted)
    store(workspace, prices=prices(AAA=A.mask(A.index == DAYS[7], A * 1.2)))
    rows = read(workspace)
    assert rows.loc[rows["bid"].isna(), "date"].tolist() == [DAYS[7]]

    store(workspace, prices=prices(AAA=A[300:] / 2))
    rows = read(workspace).drop(index=7)
    np.testing.assert_allclose(rows["ask"] / rows["price"], 1.01)


@pytest.mark.parametrize("filed_after", [30, 60])
def test_a_known_filing_date_survives_a_copy_without_one(workspace, filed_after):
    store(workspace, balance_sheets=sheets(lag=filed_after).assign(separate_accounts=9.0))
    stored = store(workspace, balance_sheets=sheets().drop(columns="assets"))
    assert stored.changes["balance_sheets"] == Change(0, 0, 0, 18, 18)

    store(workspace, balance_sheets=sheets(liabilities=600_000.0, lag=35))
    rows = read(workspace, "balance_sheets")
    assert set((rows["available_on"] - rows["period_end"]).dt.days) == {35}
    assert rows["separate_accounts"].isna().all()


def test_an_assumed_filing_date_follows_the_setting(workspace):
    store(workspace, balance_sheets=sheets())
    workspace.settings_file.write_text("[inputs]\nreporting_lag_days = 90\n")
    stored = store(Workspace(workspace.root), balance_sheets=sheets(lag=90))
    assert stored.changes["balance_sheets"].updated == 18


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (A[:300], A[280:] / 2),
        (A[:300], A[297:] * 0.993),
        (A[:300], A[299:] / A.iloc[299]),
        (A[200:], A[:230] * 3),
        (A, A[100:200] / 4),
        (A[:300], A[200:].drop(DAYS[250]) / 2),
    ],
    ids=["split", "dividend", "index from returns", "older years", "middle", "missing day"],
)
def test_a_rescaled_vintage_leaves_no_jump_at_the_seam(workspace, old, new):
    store(workspace, prices=prices(AAA=old, BBB=walk(2)))
    assert list(failures(store(workspace, prices=prices(AAA=new)).findings)) == ["vintage"]
    merged = stored_prices(workspace)
    np.testing.assert_allclose(returns(merged), returns(A), atol=1e-12)
    assert merged[new.index].tolist() == new.tolist()
    assert read(workspace).query("ticker == 'BBB'")["price"].tolist() == walk(2).tolist()
    assert store(workspace, prices=prices(AAA=new)).changes["prices"].updated == 0


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (A[:300], A[299:300] * 2),
        (A, A[100:105] * 1.1),
        (A[:300].mask(DAYS[:300] == DAYS[299], A * 10), A[299:]),
        (A.mask(DAYS[300] <= DAYS, A / 2), A[300:]),
        (A[:300].round(2), A[250:]),
    ],
    ids=["one price", "a week", "a misprint", "an unadjusted split", "more decimals"],
)
def test_a_correction_rescales_nothing(old, new):
    assert (rescaling(old, new).drop(new.index, errors="ignore") == 1).all()


@settings(max_examples=100)
@given(
    seed=st.integers(0, 999),
    overlap=st.integers(2, 100),
    factor=st.sampled_from([0.1, 0.5, 0.98, 1.0, 1.5, 10.0]),
    decimals=st.sampled_from([2, 4, 6, 12]),
)
def test_rounded_vintages_join_to_the_true_returns(seed, overlap, factor, decimals):
    truth = walk(seed, start=200.0)
    old, new = truth[:300].round(decimals), (truth[300 - overlap :] * factor).round(decimals)
    joined = new.combine_first(old * rescaling(old, new))
    np.testing.assert_allclose(returns(joined), returns(truth), atol=3e-5 + 10.0**-decimals / 2)
