"""What the page is given, and the command that writes it."""

import re
from datetime import date

import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.families import FAMILY_NAMES, family_sections
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.report import snapshot
from sysrisk_platform.report.page import _packed, report_data, write_report
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace
from sysrisk_platform.workspace.destination import require_destination
from tests import workspaces
from tests.commands import sysrisk
from tests.workspaces import CUT_DAY, FAILED, LAST_DAY, MARKUP, figure_rows, frame


@pytest.fixture(scope="module")
def data(full):
    return report_data(full, CATALOG)


def figures(data):
    return [figure for view in data["views"].values() for s in view for figure in s["figures"]]


def notices(data):
    return " ".join(f"{notice['kind']}: {notice['text']}" for notice in data["notices"])


def test_every_figure_has_rows_its_columns_a_unit_and_a_meaning(data):
    may_be_empty = {"input_complaints", "troubled_fits"}
    # Four years are too few to tell the simulated regimes from noise.
    may_be_empty |= {"stress_scenarios", "regime_losses"}
    # SES is fitted on a crisis that has ended.
    may_be_empty |= {"history_ses"}
    # The simulated banks are of no country.
    may_be_empty |= {"srisk_countries"}
    # A band meets its outcome after half a year or more, and the results span four months.
    may_be_empty |= {"bands"}
    keys = [figure["key"] for figure in figures(data)]
    assert {key for key in keys if figure_rows(data, key).empty} <= may_be_empty
    for figure in figures(data):
        rows = figure_rows(data, figure["key"])
        used = {field[part] for field in figure["fields"] for part in ("column", "low", "high")}
        assert used - {None} <= set(rows), figure["key"]
        assert figure["meaning"].endswith(".")
        assert figure["unit"] or "unit" in rows or figure["kind"] in ("table", "facts"), figure[
            "key"
        ]
    assert {figure["family"] for figure in figures(data)} >= set(FAMILY_NAMES)


def test_the_ranking_holds_every_headline_and_last_weeks_value(full, data):
    assert {row["measure"] for row in data["ranking"]} == {h["name"] for h in data["headlines"]} - {
        "ses"
    }
    assert FAILED not in {row["bank"] for row in data["ranking"]}
    ranking = {row["measure"]: row for row in data["ranking"] if row["bank"] == MARKUP}
    for measure, table, days in (
        ("mes", "srisk", ["2025-01-24", "2025-01-31"]),
        ("delta_covar", "covar", ["2025-01-24", "2025-01-31"]),
    ):
        stored = frame(full, f"FROM {table} WHERE bank = ?", MARKUP).set_index("date")[measure]
        assert [ranking[measure]["previous"], ranking[measure]["value"]] == list(stored[days])


def test_a_past_page_is_the_page_of_a_workspace_that_ends_then(whole_and_cut):
    day = date.fromisoformat(CUT_DAY)
    then, expected = (report_data(workspace, CATALOG, day) for workspace in whole_and_cut)
    assert then["day"] == day == then["crises"][-1]["end"]
    for figure, other in zip(figures(then), figures(expected), strict=True):
        assert figure == other
    assert then == expected


def test_a_day_without_results_or_before_the_data(full):
    saturday = report_data(full, CATALOG, date(2024, 11, 23))
    assert saturday["day"] == date(2024, 11, 22)
    assert "no results for 2024-11-23" in notices(saturday)
    with pytest.raises(InputError, match="begins on 2020-10-01"):
        report_data(full, CATALOG, date(2019, 1, 1))


def test_missing_and_late_families_say_why(tmp_path):
    tables = workspaces.inputs()
    workspace = workspaces.computed(tmp_path, tables, ["srisk"], ["2024-07-01"])
    workspaces.run_family(workspace, "covar", windows=["2021-01-01"])
    data = report_data(workspace, CATALOG)
    reasons = {family["name"]: family["reason"] for family in data["families"]}
    assert reasons["srisk"] is None
    assert "156" in reasons["covar"]
    assert "`sysrisk run`" in reasons["tail"]
    assert "after 2024-09-30, though the data runs to 2025-01-31" in notices(data)

    workspace.settings_file.write_text('[compute]\nfamilies = ["srisk"]\n')
    data = report_data(Workspace(workspace.root, family_sections()), CATALOG)
    assert "tail" not in notices(data)
    assert "switched off" in {f["name"]: f["reason"] for f in data["families"]}["tail"]


def test_the_watch_list_is_built_from_the_numbers(full, data):
    latest = frame(full, "FROM consensus WHERE date = ? AND question = 'fragility'", LAST_DAY)
    first = data["watch"][0]
    assert latest.set_index("bank").loc[first["bank"], "rank"] == 1
    assert first["sentence"].startswith("is 1st in fragility")
    assert re.search(r"(rose|fell) from \S+ .*to \S+.*; \d+ of \d+ families", first["sentence"])

    after = report_data(full, CATALOG, date(2024, 11, 18))
    lost = frame(
        full,
        "SELECT 1 - exp(sum(log_return)) FROM returns "
        "WHERE ticker = ? AND date BETWEEN '2024-11-12' AND '2024-11-18'",
        FAILED,
    ).iloc[0, 0]
    sentences = {row["bank"]: row["sentence"] for row in after["watch"]}
    assert f"its shares lost {lost:.0%}" in sentences[FAILED]


def test_long_histories_are_thinned_but_keep_a_failure(full, monkeypatch):
    monkeypatch.setattr(snapshot, "_MOST_BANK_WEEKS", 30)
    monkeypatch.setattr(snapshot, "_DAILY_SPAN_FEW_BANKS", 10)
    data = report_data(full, CATALOG)
    assert data["week_step"] == 3
    daily, weekly, monthly = (
        set(figure_rows(data, f"history_{name}")["x"])
        for name in ("mes", "delta_covar", "lrmes_simulated")
    )
    assert len(daily) < 20 and {"2024-11-18", "2025-01-30"} <= daily
    assert len(weekly) >= 6 and weekly <= daily
    assert len(monthly) == 4


def test_the_file_is_the_same_every_time_and_readable_without_scripts(full, tmp_path):
    write_report(full, CATALOG, tmp_path / "again.html")
    page = full.report.read_text()
    assert (tmp_path / "again.html").read_text() == page
    static = page[page.index("<body>") : page.index("<script")]
    assert SYNTHETIC_NOTICE in static and "Distance to default" in static
    assert MARKUP not in page and "&lt;/script&gt;&lt;b&gt;" in static


def test_the_command_keeps_todays_page_when_it_writes_a_past_one(full):
    before = full.report.read_bytes()
    done = sysrisk(full, "report", "--date", "2024-10-15")
    past = full.root / "report-2024-10-15.html"
    assert str(past) in done.stdout and SYNTHETIC_NOTICE in done.stderr
    assert "<time>2024-10-15</time>" in past.read_text()
    assert full.report.read_bytes() == before


@pytest.mark.parametrize(
    ("place", "cause"),
    [
        ("sysrisk.duckdb", "must end in .html"),
        ("store/page.html", "inside the workspace's store"),
        ("inbox/page.html", "inside the workspace's inbox"),
        ("sysrisk.toml/page.html", "is a file"),
        (".", "is a folder"),
    ],
)
def test_nothing_is_written_over_the_workspaces_data(full, place, cause):
    with pytest.raises(InputError, match=cause):
        require_destination(full.root / place, full, (".html",))


def test_a_number_that_is_not_finite_is_refused_but_such_a_name_is_not():
    assert _packed({"bank": "NaN", "group": "Infinity"})
    for value in (float("nan"), float("-inf")):
        with pytest.raises(ValueError, match="line 1"):
            _packed({"value": value})
