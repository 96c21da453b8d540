from datetime import date

import openpyxl
import pandas as pd
import pyarrow.parquet as pq
import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.export import results as export
from sysrisk_platform.export import workbook
from sysrisk_platform.export.results import export_results
from sysrisk_platform.export.selection import Selection, result_relations
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace
from tests.commands import sysrisk
from tests.workspaces import FORMULA, LAST_DAY, MARKUP, frame

JANUARY = date(2025, 1, 1)


def sheets(path):
    return pd.read_excel(path, sheet_name=None, engine="calamine")


def test_a_workbook_has_a_sheet_for_each_table(full, tmp_path):
    path = tmp_path / "new" / "results.xlsx"
    done = sysrisk(full, "export", path, "--from", LAST_DAY)
    assert SYNTHETIC_NOTICE in done.stderr
    book = sheets(path)
    assert {"summary", "srisk", "srisk_posterior", "fits", "backtest_mes"} <= book.keys()
    assert SYNTHETIC_NOTICE in set(book["Contents"]["holds"])
    assert (
        book["Columns"].set_index(["sheet", "column"]).loc["srisk", "srisk"]["unit"] == "millions"
    )
    stored = frame(full, "FROM srisk WHERE date = ?::DATE ORDER BY bank", LAST_DAY)
    stored = stored.astype({"mark": float})
    pd.testing.assert_frame_equal(book["srisk"], stored, check_dtype=False, rtol=1e-14)
    assert set(book["fits"]["window_start"]) == {pd.Timestamp("2025-01-01")}

    cells = openpyxl.load_workbook(path, read_only=True)["srisk"]["B2:B5"]
    assert {(MARKUP, "s"), (FORMULA, "s")} <= {(cell.value, cell.data_type) for (cell,) in cells}


def test_a_workbook_by_bank_lays_tables_side_by_side(full, tmp_path):
    selection = Selection(["srisk", "mscovar", "srisk_posterior"], first=JANUARY)
    book = sheets(
        export_results(full, CATALOG, tmp_path / "banks.xlsx", selection, by_bank=True).path
    )
    assert list(book) == ["Contents", "Columns", "<_script><b>", FORMULA, "SYN_ASH", "SYN_FIR"]
    sheet = book["<_script><b>"].set_index("date")
    for column, query in {
        "srisk.lrmes": "SELECT date, lrmes FROM srisk WHERE true",
        "mscovar.scenario_2.gap": "SELECT date, gap FROM mscovar WHERE scenario = 2",
        "srisk_posterior.mes.sd": "SELECT date, sd FROM srisk_posterior WHERE measure = 'mes'",
    }.items():
        stored = frame(full, f"{query} AND bank = ? AND date >= ?", MARKUP, JANUARY)
        assert sheet[column].dropna().to_dict() == pytest.approx(dict(stored.to_numpy()))


def test_sheet_names_are_made_fit_for_excel():
    taken = {"history"}
    names = ["History", "a/b", "A:B", "'x'", "L" * 40, "L" * 41]
    assert [workbook._free_name(name, taken) for name in names] == [
        *("History (2)", "a_b", "A_B (2)", "x", "L" * 31, "L" * 27 + " (2)")
    ]


def test_a_long_table_is_left_out_aloud_or_goes_on_in_another_sheet(full, tmp_path, monkeypatch):
    monkeypatch.setattr(export, "MOST_UNASKED_ROWS", 50)
    monkeypatch.setattr(workbook, "MOST_ROWS", 50)
    done = export_results(full, CATALOG, tmp_path / "all.xlsx", Selection(first=JANUARY))
    assert "srisk" not in done.tables and "srisk (80 rows)" in done.notices[0]
    assert done.notices[0] in set(sheets(done.path)["Contents"]["holds"])
    book = sheets(
        export_results(full, CATALOG, done.path, Selection(["srisk"], first=JANUARY)).path
    )
    assert [len(book["srisk"]), len(book["srisk (2)"])] == [50, 30]


def test_csv_keeps_every_digit_and_defuses_formulas(full, tmp_path):
    path = export_results(full, CATALOG, tmp_path / "summary.CSV", Selection(banks=[FORMULA])).path
    rows = pd.read_csv(path)
    assert set(rows["bank"]) == {"'=1+1"}
    stored = frame(full, "FROM default_risk WHERE bank = ? ORDER BY date", FORMULA)
    assert list(rows["distance_to_default"]) == list(stored["distance_to_default"])


def test_a_folder_gets_a_file_for_each_table(full, tmp_path):
    stored = [relation.name for relation in result_relations() if relation.name != "summary"]
    firsts = " UNION ALL ".join(f"(SELECT '{name}' AS name FROM {name} LIMIT 1)" for name in stored)
    filled = set(frame(full, firsts)["name"])
    for kind in ("csv", "parquet"):
        export_results(full, CATALOG, tmp_path / kind, Selection(), folder_format=kind)
        written = {path.stem for path in (tmp_path / kind).iterdir()}
        assert written == {*filled, "summary"}
    rows = pq.read_table(tmp_path / "parquet" / "srisk_posterior.parquet")
    assert rows.schema.metadata[b"synthetic"] == b"true"
    assert rows.schema.field("sd").metadata[b"description"] == b"Posterior standard deviation."
    assert {MARKUP, FORMULA} <= set(rows["bank"].to_pylist())
    text = pd.read_csv(tmp_path / "csv" / "srisk_posterior.csv")["quantiles"]
    assert [[float(n) for n in cell.split()] for cell in text] == rows["quantiles"].to_pylist()


def test_views_and_inputs_can_be_exported(full, tmp_path):
    selection = Selection(["srisk_system", "prices"], [MARKUP], JANUARY, date(2025, 1, 3))
    assert export_results(full, CATALOG, tmp_path, selection, folder_format="parquet").rows == 4


@pytest.mark.parametrize(
    ("name", "selection", "options", "cause"),
    [
        ("a.xls", Selection(), {}, "must end in .xlsx or .csv or .parquet"),
        ("a.csv", Selection(["srsk"]), {}, "did you mean 'srisk'"),
        ("a.csv", Selection(banks=["syn_ash"]), {}, "did you mean 'SYN_ASH'"),
        ("a.csv", Selection(["srisk", "covar"]), {}, "holds one table"),
        ("a.csv", Selection(), {"by_bank": True}, "name an .xlsx file"),
        ("a.xlsx", Selection(["bsri"]), {"by_bank": True}, "bsri is not one"),
        ("a.xlsx", Selection(), {"folder_format": "csv"}, "does not fit"),
        ("a.csv", Selection(last=date(2001, 1, 1)), {}, "no such rows"),
    ],
)
def test_refusals_name_the_cause_and_write_nothing(full, tmp_path, name, selection, options, cause):
    with pytest.raises(InputError, match=cause):
        export_results(full, CATALOG, tmp_path / name, selection, **options)
    assert not list(tmp_path.iterdir())


def test_an_empty_workspace_has_nothing_to_export(tmp_path):
    with pytest.raises(InputError, match="no such rows"):
        export_results(
            Workspace(tmp_path / "w").create(), CATALOG, tmp_path / "a.xlsx", Selection()
        )
