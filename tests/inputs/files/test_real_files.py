"""Real exports, against the same cells read with pandas."""

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.inputs.files import ReadOptions, read_file
from sysrisk_platform.inputs.tables import INPUT_TABLES
from sysrisk_platform.settings import Settings

TABLES = {"cds": "cds_spreads", "market": "prices"}

# File, options, series, and where pandas finds its dates and values.
TEXT_FILES = [
    ("yahoo_classic_JPM", "prices --name JPM", "JPM", "%Y-%m-%d", "Adj Close", {}),
    ("yahoo_classic_halted_SIVB", "prices --name X", "X", "%Y-%m-%d", "Adj Close", {}),
    ("yfinance_multiindex_JPM", "prices", "JPM", "%Y-%m-%d", "Close", {"skiprows": [1, 2]}),
    ("fred_old_DGS5", "macro", "DGS5", "%Y-%m-%d", "DGS5", {"na_values": "."}),
    ("fred_new_BAA10Y", "macro", "credit_spread", "%Y-%m-%d", "BAA10Y", {}),
    ("stooq_en_spx", "market --name SPX", "SPX", "%Y-%m-%d", "Close", {}),
    ("investing_new", "market --name W", "W", "%m/%d/%Y", "Price", {"thousands": ","}),
    ("nasdaq_new", "prices --name N", "N", "%m/%d/%Y", "Close/Last", {}),
    ("cboe_vix_new", "macro --name VIX", "vix", "%m/%d/%Y", "CLOSE", {}),
    ("bloomberg_pasted_cds", "cds", "GS", "%m/%d/%Y", "GS", {}),
    ("markit_cds_composite", "cds", "CL", "%d-%b-%y", "Spread5y", {}),
    ("../credit_indices/cdx_ig", "cds", "CDX", "%d-%m-%Y", "CDS IG Index", {}),
    (
        "frb_h15",
        "macro",
        "RIFLGFCY10_N.B",
        "%Y-%m-%d",
        "RIFLGFCY10_N.B",
        {"skiprows": 5, "na_values": "ND"},
    ),
    ("ecb_portal_long_sdmx", "macro --name Y", "Y", "%Y-%m-%d", "OBS_VALUE", {"index_col": 8}),
    (
        "bloomberg_semicolon_comma_decimal",
        "market_caps --name ACA",
        "ACA",
        "%d/%m/%y",
        "HISTORICAL_MARKET_CAP",
        {"sep": ";", "decimal": ","},
    ),
]
# File, series, and the sheet, first row, date column and value column that hold it.
WORKBOOKS = [
    ("bloomberg_bdh_title_rows", "TURKEY CDS USD SR 5Y D14 Corp", 0, 6, 0, 3),
    ("refinitiv_eikon_bank_cds", "DB5YEUAM=R", 1, 21, 4, 8),
    ("datastream_cds_french_banks", "CREDIT AGRICOLE SA SNR MM 5Y E", 0, 3, 1, 7),
    ("../credit_indices/itraxx_main_5y", "ITRAXX", 0, 1, 0, 1),
]


@pytest.fixture
def layout(data_dir):
    def read(name, options):
        kind = options.split()[0]
        path = data_dir / "layouts" / name
        reading = read_file(path, Settings(), ReadOptions.parse(f"--as {options}"))
        rows = reading.tables[TABLES.get(kind, kind)]
        return rows.set_index(list(rows.columns[1::-1])).sort_index()

    return read


def assert_same(ours, cells):
    cells = cells.dropna().sort_index()
    assert list(ours.index) == list(cells.index)
    np.testing.assert_allclose(ours.iloc[:, 0], cells, rtol=1e-12)


@pytest.mark.parametrize(("file", "options", "name", "form", "column", "how"), TEXT_FILES)
def test_text_files(data_dir, layout, file, options, name, form, column, how):
    cells = pd.read_csv(data_dir / "layouts" / f"{file}.csv", **{"index_col": 0, **how})[column]
    if cells.dtype == "str":
        cells = cells.str.strip("$%").astype(float) * (100 if "markit" in file else 1)
    cells.index = pd.to_datetime(cells.index, format=form)
    assert_same(layout(f"{file}.csv", options).loc[name], cells)


@pytest.mark.parametrize(("file", "name", "sheet", "start", "dates", "column"), WORKBOOKS)
def test_workbooks(data_dir, layout, file, name, sheet, start, dates, column):
    grid = pd.read_excel(
        data_dir / "layouts" / f"{file}.xlsx", sheet, header=None, engine="calamine"
    )[start:]
    cells = grid[column].astype(float).set_axis(pd.to_datetime(grid[dates]))
    assert_same(layout(f"{file}.xlsx", "cds").loc[name], cells)


@pytest.mark.parametrize(
    ("file", "owner", "column"),
    [
        ("crsp_daily_bidask_negative_prc", "TICKER", "RET"),
        ("crsp_daily_letter_ret", "COMNAM", "RET"),
        ("crsp_monthly_sas_dates", "TICKER", "RET"),
        ("crsp_ciz_daily", "Ticker", "DlyRetx"),
    ],
)
def test_crsp_prices_have_crsp_returns(data_dir, layout, file, owner, column):
    prices = layout(f"{file}.csv", "prices")["price"]
    for name, rows in pd.read_csv(data_dir / "layouts" / f"{file}.csv").groupby(owner):
        returns = rows[column][1:].astype(float)
        np.testing.assert_allclose(prices[name].pct_change()[1:], returns, atol=1e-12)


def test_days_split_by_utc_are_whole_again(layout):
    prices = layout("yfinance_utc_shifted_eu_banks.csv", "prices")["price"].unstack(0)
    assert prices.index.day_of_week.max() == 4
    assert prices.loc["2023-03-20"].notna().all()
    assert prices.loc["2023-03-27"].round(2).tolist() == [41.22, 136.86, 8.30]


def test_real_balance_sheets_and_json(layout):
    apple = layout("compustat_quarterly.csv", "balance_sheets").loc["AAPL"]
    assert apple.loc["2006-03-31", "liabilities"] == 13_911 - 8_682
    repeated = layout("bloomberg_semicolon_comma_decimal.csv", "balance_sheets --name A").loc["A"]
    assert list(repeated.index) == list(pd.date_range("2007-06-30", periods=5, freq="QE"))
    filed = layout("edgar_companyfacts_JPM.json", "balance_sheets --name A").loc["A"]
    first = filed.loc["2024-12-31", ["available_on", "liabilities"]]
    assert first.tolist() == [pd.Timestamp("2025-05-01"), 3_658_056]
    chart = layout("yahoo_chart_MSFT.json", "prices").loc["MSFT", "price"]
    assert chart["2025-04-30"] == pytest.approx(393.888, abs=1e-3)


def test_the_us_panel(data_dir, us_tables):
    tables = read_file(data_dir / "us_financials" / "Example_Large.xlsx", Settings()).tables
    assert len(tables["crises"]) == 6
    for name in us_tables.keys() & tables.keys():
        theirs = us_tables[name]
        ours = tables[name][theirs.columns]
        if name == "macro":
            ours = ours[ours["series"].isin(theirs["series"])]
        key = list(INPUT_TABLES[name].key)
        ours, theirs = (rows.sort_values(key, ignore_index=True) for rows in (ours, theirs))
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False, check_exact=True)


@pytest.mark.parametrize(("number", "more"), [(2, {"market_caps", "balance_sheets"}), (3, set())])
def test_the_us_panel_with_sheets_missing(data_dir, number, more):
    path = data_dir / "us_financials" / f"Example_Small_{number}.xlsx"
    assert set(read_file(path, Settings()).tables) == {"prices", "market_indices", *more}
