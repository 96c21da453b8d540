from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sysrisk_platform.engine.executors import LocalWorkers
from sysrisk_platform.engine.family import Family, Fit, Output, Stage
from sysrisk_platform.engine.fingerprint import SignalDigest
from sysrisk_platform.engine.runner import Runner, run_inline
from sysrisk_platform.engine.signals import RETURNS
from sysrisk_platform.inputs.tables import MARKET_INDICES, PRICES
from tests import toy_family
from tests.pipeline import connect, make_workspace, run_family
from tests.toy_family import FAMILY, FIT, MEASURE, SHOCKS


def computed(workspace, family=FAMILY, **options):
    """The (stage, bank, window) of every partition that a run computes."""
    runner, done = Runner(workspace), set()
    for stage in family.stages:
        runner.run(
            family,
            stage,
            runner.plan.partitions(stage),
            on_outcome=lambda o, name=stage.name: done.add((name, o.bank, o.window_key)),
            **options,
        )
    return done


def restate(workspace, ticker, day):
    prices = workspace.store.read(PRICES)
    prices.loc[(prices.ticker == ticker) & (prices.date == day), "price"] *= 1.01
    workspace.store.write({PRICES: prices})


def rows(workspace, sql, family=FAMILY):
    return connect(workspace, family).execute(sql).fetchall()


def with_measure(compute):
    measure = replace(MEASURE, compute=compute)
    return replace(FAMILY, stages=(FIT, measure, replace(toy_family.COUNT, after=(measure,))))


def test_an_unchanged_run_recomputes_nothing_unless_forced(workspace):
    everything = computed(workspace)
    assert len(everything) == (3 + 3 + 1) * 11
    assert computed(workspace) == set()
    assert computed(workspace, force=True) == everything


def test_a_restated_price_recomputes_only_what_sees_it(workspace):
    computed(workspace)
    restate(workspace, "SYN_BIRCH", "2023-02-15")
    assert computed(workspace) == {
        ("shock_measure", "SYN_BIRCH", "2023-01-01"),
        ("shock_system", "(system)", "2023-01-01"),
        ("shock_fit", "SYN_BIRCH", "2023-04-01"),
        ("shock_measure", "SYN_BIRCH", "2023-04-01"),
        ("shock_system", "(system)", "2023-04-01"),
    }


def test_work_begun_ahead_is_taken_unless_its_inputs_have_changed(workspace):
    runner, sent = Runner(workspace), []
    due = runner.plan.partitions(FIT)

    def executor(tasks):
        sent.extend(tasks)
        return run_inline(sent)

    with closing(LocalWorkers(1)) as workers, runner.ahead([(FAMILY, FIT, due)], workers):
        restate(workspace, "SYN_BIRCH", "2023-02-15")
        report = runner.run(FAMILY, FIT, due, executor)
    assert [(t.history.bank, t.history.window.key) for t in sent] == [("SYN_BIRCH", "2023-04-01")]
    assert report.statuses.total() == len(due)
    stored = rows(workspace, "FROM parameters ORDER BY ALL")
    runner.run(FAMILY, FIT, due, force=True)
    assert stored == rows(workspace, "FROM parameters ORDER BY ALL") != []


def test_windows_past_the_longest_history_do_not_see_a_restatement(tmp_path, small_system):
    workspace = make_workspace(tmp_path, small_system, "[history]\nmax_years = 1\nmin_daily = 100")
    computed(workspace)
    restate(workspace, "SYN_ASH", "2021-02-16")
    refitted = sorted(window for stage, _, window in computed(workspace) if stage == "shock_fit")
    assert refitted == ["2021-04-01", "2021-07-01", "2021-10-01", "2022-01-01"]


def test_rescaling_all_prices_recomputes_nothing(workspace):
    computed(workspace)
    prices = workspace.store.read(PRICES)
    workspace.store.write({PRICES: prices.assign(price=prices.price * 0.9873)})
    assert computed(workspace) == set()


def test_a_changed_window_setting_leaves_no_row_twice(workspace):
    computed(workspace)
    workspace.settings_file.write_text('window = "month"')
    run_family(workspace, FAMILY, windows=["2023-02-01"])
    months = rows(workspace, "SELECT DISTINCT month(date), year(date) FROM shocks")
    assert months == [(2, 2023)]


def test_a_ticker_that_turns_out_to_be_an_index_loses_its_results(workspace):
    computed(workspace)
    indices = pd.DataFrame({"ticker": ["SYN_MARKET", "SYN_ASH"], "position": [1, 2]})
    workspace.store.write({MARKET_INDICES: indices})
    computed(workspace)
    assert rows(workspace, "SELECT DISTINCT bank FROM shocks ORDER BY 1") == [
        ("SYN_BIRCH",),
        ("SYN_CEDAR",),
    ]


def test_a_stage_sees_nothing_past_its_cut_off(workspace):
    runner = Runner(workspace)
    partition = ("2023-01-01", "SYN_ASH")
    (partition,) = [p for p in runner.plan.partitions(FIT) if p == partition]
    last_seen = {
        stage.sees: runner.plan.signals(stage, partition)[RETURNS.name, False].known().index[-1]
        for stage in (FIT, MEASURE)
    }
    assert last_seen == {"past": pd.Timestamp("2022-12-30"), "window": pd.Timestamp("2023-03-31")}


def test_a_measure_asked_for_alone_first_gets_its_fit(workspace):
    run_family(workspace, replace(FAMILY, stages=(MEASURE,)), ["SYN_ASH"], ["2023-01-01"])
    assert rows(workspace, "SELECT asset, bank, status FROM partitions ORDER BY 1") == [
        ("shock_fit", "SYN_ASH", "ok"),
        ("shock_measure", "SYN_ASH", "ok"),
    ]


def _doubled(history):
    return Output([Fit("doubled", estimates={"sd": 2 * history.state(FIT)["sd"]})])


DOUBLING = Stage("doubled_fit", "Twice the size.", "bank", "past", _doubled, after=(FIT,))
BORROWER = Family("doubled", "Borrows a fit.", FAMILY.settings, (DOUBLING,), needs=(FAMILY,))


def test_a_stage_takes_another_familys_fit_and_goes_stale_with_it(workspace):
    computed(workspace, BORROWER)
    owners = "SELECT DISTINCT family, asset FROM partitions ORDER BY 1"
    assert rows(workspace, owners) == [("doubled", "doubled_fit"), ("shock", "shock_fit")]
    sizes = "SELECT list(estimate ORDER BY family) FROM parameters GROUP BY bank, window_start"
    assert {doubled / own for ((doubled, own),) in rows(workspace, sizes)} == {2}
    assert "shock_fit" not in {stage for stage, *_ in computed(workspace)}
    restate(workspace, "SYN_BIRCH", "2023-02-15")
    assert computed(workspace, BORROWER) == {("doubled_fit", "SYN_BIRCH", "2023-04-01")}


def test_a_changed_default_makes_stale_what_used_it(workspace):
    class Stricter(toy_family.ShockSettings):
        threshold: float = 3.0

    computed(workspace)
    count = replace(toy_family.COUNT, settings=(Stricter,))
    redone = computed(workspace, replace(FAMILY, stages=(FIT, MEASURE, count)))
    assert {stage for stage, *_ in redone} == {"shock_system"}


def test_a_system_result_says_when_it_lacks_banks_and_is_completed_later(workspace):
    reason = (
        "SELECT reason FROM partitions WHERE asset = 'shock_system' AND window_start = '2023-01-01'"
    )
    run_family(workspace, FAMILY, ["SYN_ASH"], ["2023-01-01"])
    assert "only 1 of 3 banks" in rows(workspace, reason)[0][0]
    computed(workspace)
    assert rows(workspace, reason) == [(None,)]


def _divides_by_zero(history):
    return toy_family.measure(history) if history.bank != "SYN_ASH" else 1 / 0


def _bad_rows(date="2023-01-03", shock=1.0):
    def compute(history):
        if history.bank != "SYN_ASH":
            return toy_family.measure(history)
        return Output(rows={SHOCKS: {"date": pd.to_datetime(np.atleast_1d(date)), "shock": shock}})

    return compute


@pytest.mark.parametrize(
    ("compute", "cause"),
    [
        (_divides_by_zero, "ZeroDivisionError"),
        (_bad_rows(shock=np.nan), "shocks.shock is missing or NaN"),
        (_bad_rows(shock=np.inf), "shocks.shock is not finite"),
        (_bad_rows(date="2023-04-03"), "outside the window"),
        (_bad_rows(date=["2023-01-03"] * 2), "repeats a key"),
    ],
)
def test_a_failed_partition_stores_its_reason_stops_nobody_and_is_retried(
    workspace, compute, cause
):
    run_family(workspace, with_measure(compute), windows=["2023-01-01"])
    ((bank, reason),) = rows(workspace, "SELECT bank, reason FROM fits WHERE status = 'failed'")
    assert bank == "SYN_ASH"
    assert cause in reason
    assert rows(workspace, "SELECT count(DISTINCT bank) FROM shocks") == [(2,)]

    run_family(workspace, FAMILY, windows=["2023-01-01"])
    assert rows(workspace, "SELECT count(DISTINCT bank) FROM shocks") == [(3,)]
    assert rows(workspace, "FROM fits WHERE status = 'failed'") == []


def test_random_numbers_depend_on_the_partition_and_not_on_order(workspace):
    def draw(history):
        return Output([Fit("draw", estimates={"x": history.rng("label").random()})])

    family = replace(FAMILY, stages=(replace(FIT, compute=draw),))
    drawn = "SELECT estimate FROM parameters ORDER BY bank, window_start"
    run_family(workspace, family)
    forward = rows(workspace, drawn)
    run_family(workspace, family, force=True, executor=lambda t: run_inline(list(t)[::-1]))
    assert rows(workspace, drawn) == forward
    assert len(set(forward)) == len(forward)


def test_an_interrupted_stage_keeps_its_finished_partitions(workspace):
    def interrupted(tasks):
        yield from run_inline(list(tasks)[:5])
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_family(workspace, FAMILY, executor=interrupted)
    assert sum(stage == "shock_fit" for stage, *_ in computed(workspace)) == 33 - 5


@given(st.integers(0, 2**32 - 1), st.integers(0, 39), st.integers(0, 40), st.integers(0, 40))
def test_a_digest_changes_exactly_when_its_range_does(seed, changed, start, stop):
    days = pd.date_range("2020-01-01", periods=41, unit="us")
    frame = pd.DataFrame(np.random.default_rng(seed).normal(size=(40, 2)), days[:40], ["a", "b"])
    edited = frame.copy()
    edited.iloc[changed, 0] = np.nan if seed % 2 else 9.0
    span = days.to_numpy()[sorted([start, stop])]
    inside = min(start, stop) <= changed < max(start, stop)
    for column, differs in (("a", inside), ("b", False), (None, inside)):
        before, after = (SignalDigest(f).between(*span, column) for f in (frame, edited))
        assert (before != after) == differs
