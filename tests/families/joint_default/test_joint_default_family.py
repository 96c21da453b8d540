import numpy as np
import pytest

from sysrisk_platform.inputs.simulation import simulate_system
from tests.study import Study

WINDOW = "2024-10-01"


@pytest.fixture(scope="module")
def system():
    return simulate_system(4)


def test_the_tables_agree_with_each_other_and_with_the_spreads(tmp_path, system):
    results = Study(tmp_path).on(system, "joint_default", [WINDOW], "joint_default.cimdo_banks = 3")
    rows = results.frame("""
        FROM joint_default_banks AS own JOIN joint_default USING (date)
        JOIN cds_spreads ON cds_spreads.date = own.date AND ticker = bank""")
    np.testing.assert_allclose(rows["pod"], 1 - np.exp(-rows["spread_bp"] / 5500))
    weeks = rows.groupby("date")
    np.testing.assert_allclose(weeks["dip_contribution"].sum(), weeks["dip"].first())
    assert set(weeks["cascade"].count()) == {3}
    chosen = rows.dropna(subset="cojpod")
    np.testing.assert_allclose(chosen["cojpod"] * chosen["pod"], chosen["jpod"])
    both = results.frame("""
        SELECT pairs.*, probability * pod AS joint FROM distress_dependence AS pairs
        JOIN joint_default_banks AS own ON own.date = pairs.date AND own.bank = given""")
    joint = both.set_index(["date", "bank", "given"])["joint"]
    np.testing.assert_allclose(joint.sort_index(), joint.swaplevel().sort_index())


@pytest.mark.parametrize(
    ("absent", "needs"), [("cds_spreads", "CDS spreads"), ("balance_sheets", "balance sheets")]
)
def test_an_absent_input_is_named(tmp_path, system, absent, needs):
    tables = {name: rows for name, rows in system.items() if name != absent}
    results = Study(tmp_path).on(tables, "joint_default", [WINDOW])
    assert needs in results.value("SELECT reason FROM fits WHERE status = 'skipped'")
    assert results.value("SELECT count(dip) FROM joint_default") == 0
