"""The consensus of made-up headlines, against pandas and against cases worked out on paper."""

import duckdb
import numpy as np
import pandas as pd
import pytest

from sysrisk_platform.evidence.consensus import BY_FAMILY, CONSENSUS
from sysrisk_platform.evidence.headlines import all_headlines
from tests.workspaces import FAILED, frame

MEASURES = pd.DataFrame(
    [(family.name, headline.name, headline.question) for family, headline in all_headlines()],
    columns=["family", "measure", "question"],
)
FRAGILITY = MEASURES.query("question == 'fragility'").drop_duplicates("family")
DAYS = pd.bdate_range("2024-01-01", "2024-02-29")


def consensus(rows, departures=()):
    rows = rows.merge(MEASURES[["family", "measure"]])
    rows = rows.assign(**{k: v for k, v in (("converged", True), ("mark", None)) if k not in rows})
    database = duckdb.connect()
    database.register("given", rows)
    database.execute(
        "CREATE TABLE headlines AS SELECT * REPLACE (date::DATE AS date) FROM given;"
        "CREATE TABLE returns (date DATE, ticker TEXT, log_return DOUBLE);"
        "CREATE TABLE departures (bank TEXT, date DATE);"
        f"CREATE VIEW consensus_families AS {BY_FAMILY.sql}"
    )
    for departure in departures:
        database.execute("INSERT INTO departures VALUES (?, ?)", departure)
    return database.sql(CONSENSUS.sql).df().set_index(["date", "question", "bank"]).sort_index()


def random_rows(seed, days=DAYS[:3], measures=MEASURES["measure"], banks="ABCDEFG"):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product(
        [days, measures, [*banks]], names=["date", "measure", "bank"]
    )
    # Few distinct values, so that there are ties.
    return pd.DataFrame({"riskiness": rng.integers(0, 9, len(index))}, index).reset_index()


@pytest.mark.parametrize("seed", range(3))
def test_it_averages_sound_percentiles_within_and_then_across_families(seed):
    rows = random_rows(seed)
    rng = np.random.default_rng(seed)
    rows["converged"] = rng.random(len(rows)) > 0.1
    rows["mark"] = np.where(rng.random(len(rows)) > 0.1, None, "absurd")
    sound = rows[rows["converged"] & rows["mark"].isna()].merge(MEASURES.dropna())
    peers = sound.groupby(["date", "measure"])["riskiness"]
    sound["score"] = (peers.rank() - 0.5) / peers.transform("size")
    keys = ["date", "question", "bank"]
    families = sound.groupby([*keys, "family"])["score"].mean().round(12)
    places = families.groupby(["date", "question", "family"]).rank("min", ascending=False)
    scores = families.groupby(keys).mean().round(12)
    ranks = scores.groupby(["date", "question"]).rank("min", ascending=False)

    found = consensus(rows)
    assert found["score"].to_dict() == pytest.approx(scores.to_dict())
    assert found["rank"].to_dict() == ranks.to_dict()
    assert found["best_rank"].to_dict() == np.minimum(places.groupby(keys).min(), ranks).to_dict()
    assert found["worst_rank"].to_dict() == np.maximum(places.groupby(keys).max(), ranks).to_dict()
    assert found["n_families"].to_dict() == families.groupby(keys).size().to_dict()


def daily_and_weekly():
    daily, weekly = FRAGILITY["measure"].iloc[:2]
    fridays = DAYS[DAYS.day_of_week == 4]
    return pd.concat([random_rows(0, DAYS, [daily]), random_rows(1, fridays[:4], [weekly])])


def test_later_figures_change_no_earlier_day():
    rows = daily_and_weekly()
    whole = consensus(rows)
    for day in ("2024-01-10", "2024-01-26", "2024-02-06"):
        pd.testing.assert_frame_equal(consensus(rows[rows["date"] <= day]), whole.loc[:day])


def test_a_weekly_figure_stands_until_its_successor_is_a_week_overdue():
    counts = consensus(daily_and_weekly())["n_families"].groupby("date").max()
    assert (counts.loc["2024-01-05":"2024-02-08"] == 2).all()
    assert (counts.loc[:"2024-01-04"] == 1).all() and (counts.loc["2024-02-09":] == 1).all()


def test_a_late_bank_stays_for_a_week_and_a_departed_one_leaves_at_once():
    rows = daily_and_weekly()
    rows = rows[~rows["bank"].isin(["A", "B"]) | (rows["date"] <= "2024-01-16")]
    found = consensus(rows, [("B", "2024-01-17")]).reset_index()
    last = found.groupby("bank")["date"].max()
    assert (last["A"], last["B"]) == (pd.Timestamp("2024-01-23"), pd.Timestamp("2024-01-16"))


def test_on_the_eve_of_its_failure_the_simulated_bank_is_ranked(full):
    rows = frame(full, "FROM consensus WHERE bank = ?", FAILED)
    assert set(rows["question"]) == {"fragility", "importance"}
    assert rows["date"].max() <= pd.Timestamp("2024-11-18") + pd.Timedelta(days=7)
    assert rows["n_families"].max() >= 4
