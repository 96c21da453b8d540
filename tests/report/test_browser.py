"""The page in a real browser. The `read` fixture fails a test on any error or request."""

import re
from datetime import date

import pytest

from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.report.page import write_report
from sysrisk_platform.workspace import SYNTHETIC_NOTICE, Workspace
from tests import workspaces
from tests.report.browsing import LAPTOP, PHONE, VIEWS
from tests.workspaces import FAILED, FORMULA, LAST_DAY, MARKUP, frame

NONSENSE = ("undefined", "NaN", "Infinity", "[object", "{money}", "&#", "null")


def assert_sound(reader):
    text = reader.text()
    assert [word for word in NONSENSE if word in text] == []
    page = reader.page
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
    assert page.locator(".chart").count() == page.locator(".chart:has(.main-svg)").count()


def with_all_columns(reader):
    reader.page.click("#columns summary")
    reader.page.click("#all-columns")
    return reader


def report_of(workspace, day=None):
    write_report(workspace, CATALOG, workspace.report, day)
    return workspace.report


@pytest.mark.parametrize("viewport", [LAPTOP, PHONE], ids=["laptop", "phone"])
def test_every_view_draws_and_hostile_names_stay_text(read, full, viewport):
    reader = read(full.report, viewport)
    for view in VIEWS:
        reader.show(view, MARKUP if view == "bank" else None)
        assert_sound(reader)
        assert reader.text("#synthetic") == SYNTHETIC_NOTICE
        if view != "health":
            assert MARKUP in reader.text() and FORMULA in reader.text()
        if view == "overview":
            assert "<i>Insurers %{x}" in reader.page.text_content("#history .legend")
        if view == "bank":
            assert reader.page.input_value("#bank-picker") == MARKUP
        if view == "system":
            assert MARKUP in reader.page.locator("#joint_failure .ytick").all_text_contents()


def test_sorting(read, full):
    reader = with_all_columns(read(full.report))
    assert reader.column("fragility") == sorted(reader.column("fragility"))
    heading = "#ranking th[data-column={}] button".format
    reader.page.click(heading("mes"))
    riskiest_first = reader.column("mes")
    assert riskiest_first == sorted(riskiest_first, reverse=True)
    reader.page.click(heading("mes"))
    assert reader.column("mes") == riskiest_first[::-1]
    reader.page.click(heading("distance_to_default"))
    reader.page.fill("#fall", "55")
    assert reader.column("distance_to_default") == sorted(reader.column("distance_to_default"))


def test_recomputed_srisk_is_the_macros(read, full):
    reader = with_all_columns(read(full.report))
    stored = reader.by_bank("srisk_smooth")
    assert reader.by_bank("interval") and reader.by_bank("bucket")
    for fall, ratio, separate in (
        (40, 8, 100),
        (62.5, 8, 100),
        (25, 12, 40),
        (0, 20, 0),
        (1, 0, 0),
    ):
        for name, value in (("fall", fall), ("ratio", ratio), ("separate", separate)):
            reader.page.fill(f"#{name}", str(value))
        macro = frame(full, f"FROM srisk_at({fall / 100}, {ratio / 100}, {separate / 100})")
        today = macro[macro["date"] == LAST_DAY].set_index("bank")
        for column in ("srisk", "lrmes", "srisk_smooth", "lrmes_smooth"):
            assert reader.by_bank(column) == pytest.approx(today[column].to_dict(), rel=1e-10)
        assert reader.number("#total") == pytest.approx(today["srisk_smooth"].sum(), rel=1e-10)
        history = next(
            t for t in reader.settle("overview").traces("history") if t["name"] == "Total"
        )
        counted = frame(full, "SELECT date AS day, as_of AS date, bank FROM srisk_shares")
        totals = counted.merge(macro).groupby("day")["srisk_smooth"].sum() / 1000
        assert history["y"] == pytest.approx(list(totals))
    assert reader.column("interval") == reader.column("bucket") == []

    reader.page.fill("#fall", "100")
    assert reader.by_bank("lrmes") == pytest.approx(today["lrmes"].to_dict())
    reader.page.click("#reset")
    assert reader.by_bank("srisk_smooth") == stored and reader.by_bank("interval")
    reader.page.get_by_role("slider", name="Market fall").press("ArrowRight")
    assert reader.page.input_value("#fall") == "41"
    assert reader.number("#total") > sum(stored.values())


def test_the_change_is_split_as_in_sql_and_shows_an_exit(read, full, tmp_path):
    def unsmoothed(table, rows):
        if table != "srisk":
            return rows
        return rows.set_column(rows.column_names.index("beta_smooth"), "beta_smooth", rows["beta"])

    # The view splits the change at the day's own beta, and the page at the smooth one.
    reader = read(report_of(workspaces.edited_copy(full, tmp_path / "w", unsmoothed)))
    for label, since in (("a week before", "2025-01-24"), ("a quarter before", "2024-11-01")):
        reader.page.select_option("#compare", label=label)
        changes = frame(full, "FROM srisk_changes WHERE date > ?::DATE", since)
        for part in ("debt", "equity", "risk"):
            assert reader.number(f"[data-part={part}]") == pytest.approx(changes[part].sum())
    last = frame(full, "SELECT arg_max(srisk, date) FROM srisk WHERE bank = ?", FAILED).iloc[0, 0]
    assert reader.number("[data-part=listing]") == pytest.approx(-last)


def test_the_group_filter(read, full):
    reader = read(full.report)
    group = "Synthetic commercial banks"
    reader.page.select_option("#group", label=group)
    assert set(reader.column("bank")) == {"SYN_ASH", FORMULA}
    total = frame(full, "FROM srisk_groups WHERE group_name = ? ORDER BY date", group)
    assert reader.number("#total") == pytest.approx(total["srisk_smooth"].iloc[-1])


def test_the_first_screen_needs_no_scrolling_and_prints_on_two_pages(read, full):
    reader = read(full.report)
    for card in ("stress", "watch", "trust", "map"):
        box = reader.page.locator(f"#{card}").bounding_box()
        assert box["y"] + box["height"] <= LAPTOP["height"], card
    assert reader.page.locator("#map .dot").count() == 4
    assert len(re.findall(rb"/Type\s*/Page\b", reader.page.pdf(format="A4"))) == 2


def test_the_keyboard_chooses_columns_and_a_failing_measure_is_crossed(read, full):
    reader = read(full.report)
    assert reader.page.locator("#ranking th").count() <= 9 and reader.column("srisk") == []
    reader.page.press("#columns summary", "Enter")
    reader.page.press("#columns input[name=srisk]", "Space")
    assert len(reader.column("srisk")) == 4
    assert "✗" in reader.text("#ranking th[data-column=srisk]")
    assert "✗" not in reader.text("#ranking th[data-column=srisk_smooth]")
    assert "✗" in reader.show("bank").text("#history_srisk h3")
    assert "Daily SRISK\u00a0✗" in reader.show("evidence").text("#report_card")


def test_the_network_follows_its_slider_and_states_its_floor(read, full):
    reader = read(full.report).show("system")
    network = reader.page.locator(".network").first
    last = network.locator("output").inner_text()
    network.get_by_role("slider").press("Home")
    assert network.locator("output").inner_text() < last
    assert "Noise alone gives" in network.inner_text() and network.locator(".link").count()


def test_a_failed_banks_view_and_its_menus(read, full):
    reader = read(full.report)
    reader.page.click(f"#ranking .note a:text-is('{FAILED}')")
    assert_sound(reader.settle("bank"))
    assert "last result 2024-11-18" in reader.text()
    reader.page.select_option("#posterior_band select", label="Daily LRMES")
    line = next(t for t in reader.settle("bank").traces("posterior_band") if t.get("text"))
    stored = frame(
        full, "FROM srisk_posterior WHERE bank = ? AND measure = 'lrmes' ORDER BY date", FAILED
    )
    assert [y for y in line["y"] if y] == pytest.approx(
        list(100 * stored["mean"][stored["converged"]]), rel=1e-4
    )


def test_an_unconverged_fit_is_never_shown_as_a_good_one(read, full, tmp_path):
    doubted = workspaces.edited_copy(full, tmp_path / "w", workspaces.doubting(FORMULA))
    reader = with_all_columns(read(report_of(doubted)))
    row = f"#ranking tr:has(td[data-value='{FORMULA}'])"
    for column in (
        *("srisk", "change", "interval", "bucket", "lrmes", "srisk_posterior_mean"),
        *("delta_mscovar", "distance_to_default"),
    ):
        assert reader.text(f"{row} td[data-column={column}]").endswith("†"), column
    assert reader.page.locator("#ranking td[data-column=srisk].doubted").count() == 1
    for card in ("total", "change"):
        assert "†" in reader.text(f"#{card} .value")

    reader.show("bank", FORMULA)
    for card in ("history_srisk", "posterior_band", "capital_curves", "credit_correlation"):
        drawn = {t.get("name") for t in reader.traces(card) if any(y is not None for y in t["y"])}
        assert drawn - {None, "Median bank"} == {"In doubt†"}, card
    for card in ("merton", "posterior_density", "capital_strata"):
        assert "did not converge" in reader.text(f"#{card}")
    (cells,) = reader.show("system").traces("comovement")
    assert not any(cells["z"][cells["y"].index(FORMULA)])


def test_workspaces_with_little_or_nothing(read, tmp_path):
    tables = workspaces.inputs()
    only_prices = {name: tables[name] for name in ("prices", "market_indices")}
    prices = workspaces.computed(tmp_path / "prices", only_prices, ["srisk", "covar", "tail"])
    write_report(prices, CATALOG, early := tmp_path / "early.html", date(2021, 1, 4))
    for path, expected in (
        (report_of(Workspace(tmp_path / "empty").create()), "no data yet"),
        (early, "No results from srisk"),
        (report_of(prices), "There is no SRISK"),
    ):
        reader = read(path)
        assert expected in reader.text() and "Synthetic data" not in reader.text()
        for view in reversed(VIEWS):
            assert_sound(reader.show(view))
    assert len(reader.by_bank("lrmes_smooth")) == 4


def test_two_hundred_banks(read, tmp_path):
    tables = workspaces.inputs(200, "2024-10-11")
    tables = {name: tables[name] for name in ("prices", "market_indices", "bank_groups")}
    tables["prices"] = tables["prices"].query("date > '2023-10-01'")
    workspace = workspaces.computed(tmp_path, tables, ["tail"], ["2024-10-01"])
    reader = with_all_columns(read(report_of(workspace)))
    assert len(reader.by_bank("rsi_share")) == 200
    assert_sound(reader.show("system"))
    assert len(reader.traces("joint_failure")[0]["z"]) == 200
