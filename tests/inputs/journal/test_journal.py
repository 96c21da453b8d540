import multiprocessing
import random
import time
from datetime import date

import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.declarations import InputError
from sysrisk_platform.inputs import journal
from sysrisk_platform.inputs.journal import INGESTS, INPUT_CHANGES, STORED_TABLES
from sysrisk_platform.inputs.merge import store_reading, stored_findings
from sysrisk_platform.inputs.reading import Reading
from sysrisk_platform.workspace import Workspace
from tests import toy_family
from tests.inputs.market_data import DAYS, caps, failures, prices, sheets, walk
from tests.pipeline import assert_same_results, make_workspace, run_family, stored_results

A, B = walk(1), walk(2)
INDEX = pd.DataFrame({"ticker": ["AAA"], "position": [1]})


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path).create("\n")


def store(workspace, source="file", correction=False, confirmed=False, **tables):
    reading = Reading(source, tables, digest=source, correction=correction, confirmed=confirmed)
    return store_reading(workspace, reading)


def inputs(workspace):
    return workspace.store.read_all(STORED_TABLES.values())


def files(workspace):
    listed = workspace.store.files_by_table()
    return {name: rows for name, rows in inputs(workspace).items() if listed[name] and len(rows)}


def series(workspace, ticker):
    return inputs(workspace)["prices"].query("ticker == @ticker").set_index("date")["price"]


def test_an_entry_holds_each_value_before_and_after_and_nothing_else(workspace):
    store(workspace, "first.csv", prices=prices(), balance_sheets=sheets())
    corrected = A.mask(A.index == DAYS[7], 60.0)
    assert store(workspace, "second.csv", prices=prices(AAA=corrected)).entry == 2
    assert store(workspace, "third.csv", prices=prices(BBB=B)).entry is None
    entries = workspace.store.read(INGESTS)
    assert entries["source"].tolist() == ["first.csv", "second.csv"]
    (change,) = workspace.store.read_appended(INPUT_CHANGES, "ingest_id", [2]).itertuples()
    assert (change.date, change.name, change.before, change.after) == (
        DAYS[7],
        "AAA",
        A.iloc[7],
        60,
    )


def test_undo_restores_every_kind_of_table_exactly(workspace):
    quotes = pd.DataFrame({"date": DAYS[:3], "base": "EUR", "quote": "SEK", "rate": 11.0})
    facts = pd.DataFrame({"ticker": ["AAA", "BBB"], "country": ["SE", None]})
    store(workspace, prices=prices(), balance_sheets=sheets(), fx_quotes=quotes, bank_facts=facts)
    before = files(workspace)
    store(workspace, "later", prices=prices(AAA=A[400:] / 2), balance_sheets=sheets(lag=30))
    journal.remove(workspace, "SEK")
    journal.rename(workspace, "AAA", "A/B")
    journal.remove(workspace, "BBB")
    for _ in range(4):
        journal.undo(workspace)
    assert_same_results(files(workspace), before)
    assert workspace.store.read(INGESTS)["undone"].tolist() == [False] + [True] * 4


def test_undo_names_the_entry_in_its_way_and_passes_the_others(workspace):
    store(workspace, "a", prices=prices(AAA=A[:300]))
    store(workspace, "b", prices=prices(BBB=B))
    store(workspace, "split", prices=prices(AAA=A[290:400] / 2))
    store(workspace, "after", prices=prices(AAA=A[400:] / 2))
    for number, blocking in ((1, "3 .split."), (3, "4 .after.")):
        with pytest.raises(InputError, match=f"changed later by entry {blocking}"):
            journal.undo(workspace, number)
    journal.undo(workspace, 2)
    assert set(inputs(workspace)["prices"]["ticker"]) == {"AAA"}
    for number, words in ((2, "undone already"), (9, "no entry 9")):
        with pytest.raises(InputError, match=words):
            journal.undo(workspace, number)


@pytest.mark.parametrize("factor", [0.5, 0.9, 1.3])
def test_a_correction_of_the_last_two_days_is_no_split(workspace, factor):
    store(workspace, prices=prices(AAA=A))
    store(workspace, "fix", prices=prices(AAA=A[-2:] * factor))
    assert series(workspace, "AAA").tolist() == [*A[:-2], *A[-2:] * factor]


def test_a_stated_correction_rescales_nothing(workspace):
    store(workspace, prices=prices(AAA=A))
    store(workspace, "fix", correction=True, prices=prices(AAA=A[400:] / 2))
    assert series(workspace, "AAA").tolist() == [*A[:400], *A[400:] / 2]


def test_a_file_read_again_reverts_no_later_change_unless_it_is_a_correction(workspace):
    store(workspace, prices=prices())
    store(workspace, "fix", prices=prices(AAA=A[7:8] + 1))
    journal.remove(workspace, "BBB")
    again = store(workspace, prices=prices())
    assert (again.entry, series(workspace, "AAA").iloc[7]) == (None, A.iloc[7] + 1)
    assert "501 of its rows" in again.new_warnings[0]
    store(workspace, correction=True, prices=prices())
    assert series(workspace, "AAA").tolist() == A.tolist()


def test_a_bank_becomes_an_index_only_with_consent_and_not_for_good(workspace):
    store(workspace, prices=prices(), market_caps=caps())
    refusal = store(workspace, "AAA.csv", prices=prices(AAA=A), market_indices=INDEX).refusal
    assert "AAA, with market caps, is stored as a bank" in refusal
    assert store(workspace, "AAA.csv", confirmed=True, market_indices=INDEX).entry == 2
    journal.undo(workspace)
    assert inputs(workspace)["market_indices"].empty


def test_rewriting_much_history_is_said_but_a_new_scale_is_none(workspace):
    store(workspace, prices=prices())
    assert "rewrites" not in "".join(store(workspace, "s", prices=prices(AAA=A / 3)).new_warnings)
    assert "rewrites much" in store(workspace, "w", prices=prices(AAA=walk(9))).new_warnings[0]


def test_a_rename_onto_a_name_in_use_merges_the_two_on_one_scale(workspace):
    store(workspace, prices=prices(OLD=A[:300] * 2, NEW=A[250:]), market_caps=caps(OLD=1000 * A))
    journal.rename(workspace, "OLD", "NEW")
    np.testing.assert_allclose(series(workspace, "NEW"), A)
    assert set(inputs(workspace)["market_caps"]["ticker"]) == {"NEW"}
    with pytest.raises(InputError, match="did you mean 'NEW'"):
        journal.rename(workspace, "NEWW", "X")


def test_a_copy_that_starts_later_is_warned_of_until_it_is_merged(workspace):
    store(workspace, prices=prices(AAA=A, COPY=A[100:], BBB=B))
    assert "COPY equals AAA" in failures(stored_findings(workspace))["copies"].message
    journal.rename(workspace, "COPY", "AAA")
    assert not failures(stored_findings(workspace))


def test_remove_takes_only_the_dates_given(workspace):
    store(workspace, prices=prices(), balance_sheets=sheets())
    journal.remove(workspace, "AAA", DAYS[10].date(), DAYS[19].date())
    assert series(workspace, "AAA").index.equals(DAYS[:10].append(DAYS[20:]))
    with pytest.raises(InputError, match="no rows on these dates"):
        journal.remove(workspace, "AAA", date(2030, 1, 1))


def test_the_journal_grows_with_the_change_and_not_with_the_table(workspace):
    def size():
        return sum(p.stat().st_size for p in workspace.store_folder.glob("data/*input_changes*"))

    store(workspace, prices=prices(**{f"B{n}": walk(n) for n in range(40)}))
    before = size()
    store(workspace, "fix", prices=prices(B3=A[5:6]))
    assert size() - before < before / 50


def _random_step(workspace, rng, states):
    """Change the inputs somehow. `states` are those before each entry in force."""
    before, names = files(workspace), ["AAA", "BBB", "CCC"]
    name, start = rng.choice(names), rng.randrange(0, 450)
    part = walk(names.index(name))[start : start + rng.choice([2, 30, 300])]
    action = rng.choice(["ingest", "split", "correction", "rename", "remove", "undo", "undo"])
    entries = len(workspace.store.read(INGESTS))
    try:
        if action == "undo":
            journal.undo(workspace)
            assert_same_results(files(workspace), states.pop())
        elif action == "rename":
            journal.rename(workspace, name, rng.choice(names))
        elif action == "remove":
            journal.remove(workspace, name, part.index[0].date(), part.index[-1].date())
        else:
            scaled = prices(**{name: part * (1 if action == "ingest" else 0.5)})
            store(workspace, str(rng.random()), action == "correction", prices=scaled)
    except InputError:
        assert_same_results(files(workspace), before)
    if len(workspace.store.read(INGESTS)) > entries:
        states.append(before)


@pytest.mark.parametrize("seed", range(2))
def test_any_history_of_edits_gives_the_results_of_its_final_inputs(tmp_path, seed):
    settings, rng, states = "[history]\nmin_daily = 100\n", random.Random(seed), []
    workspace = make_workspace(tmp_path / "edited", {"prices": prices()}, settings)
    for step in range(18):
        _random_step(workspace, rng, states)
        run_family(workspace, toy_family.FAMILY)
        if step % 6 == 5:
            fresh = make_workspace(tmp_path / str(step), files(workspace), settings)
            run_family(fresh, toy_family.FAMILY)
            assert len(stored_results(fresh)["parameters"])
            assert_same_results(stored_results(workspace), stored_results(fresh))


def _edit_for_ever(root, ready):
    workspace = Workspace(root)
    journal.edits.check_stored = lambda *_: None  # So that the kill meets a commit.
    ready.set()
    while True:
        journal.rename(workspace, "AAA", "ZZZ")
        journal.remove(workspace, "BBB")
        journal.undo(workspace)
        journal.undo(workspace)


def test_a_kill_during_an_upgrade_or_an_edit_leaves_tables_and_journal_agreeing(tmp_path):
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["tests.pipeline", __name__])
    rng, tables = random.Random(0), {"prices": prices(), "balance_sheets": sheets()}
    for attempt in range(8):
        root = make_workspace(tmp_path / str(attempt), tables).root
        (root / "store" / "FORMAT").write_text("1\n")
        before, ready = files(Workspace(root)), context.Event()
        process = context.Process(target=_edit_for_ever, args=(root, ready))
        process.start()
        try:
            assert ready.wait(200)
            time.sleep(rng.uniform(0.03, 0.2) * attempt)
        finally:
            process.kill()
            process.join()
        workspace = journal.upgraded(Workspace(root))
        entries = workspace.store.read(INGESTS)
        assert entries["action"].tolist().count("upgrade") == 1
        for _ in range((~entries["undone"]).sum() - 1):
            journal.undo(workspace)
        assert_same_results(files(workspace), before)
