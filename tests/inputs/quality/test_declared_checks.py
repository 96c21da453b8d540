import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sysrisk_platform.declarations import BANK, DATE, Column, Table, flag, integer, number, text
from sysrisk_platform.inputs.quality import check_declared, suite
from sysrisk_platform.store.arrow import RowError, empty_frame, require_declared, to_arrow
from tests.inputs.market_data import failures

TABLE = Table(
    "results",
    "A column of each kind.",
    ("date", "bank"),
    DATE,
    BANK,
    number("p", "probability", "", 0, 1),
    number("loss", "decimal", "", nullable=True),
    integer("rank", "", 1, nullable=True),
    text("basis", "", "equity", "cds", nullable=True),
    flag("converged", ""),
    Column("path", "DOUBLE[]", "", nullable=True, minimum=0),
)


def rows(**changed):
    columns = {
        "date": pd.to_datetime(["2020-01-02", "2020-01-03"]),
        "bank": ["NA", "a|b"],
        "p": [0.0, 1.0],
        "loss": [np.nan, -3.0],
        "rank": [1.0, np.nan],
        "basis": ["cds", None],
        "converged": [True, False],
        "path": [[0.0, 2.0], None],
    }
    return pd.DataFrame({k: v for k, v in {**columns, **changed}.items() if v is not None})


@pytest.mark.parametrize(
    "frame",
    [rows(), empty_frame(TABLE), rows(loss=None, _bank="x"), to_arrow(TABLE, rows()).to_pandas()],
)
def test_rows_as_declared_pass(frame):
    findings = check_declared(TABLE, frame)
    assert len(findings) == 6
    assert not failures(findings)


@pytest.mark.parametrize(
    ("changed", "check", "words"),
    [
        ({"p": None}, "columns", "`p` is absent"),
        ({"extra": 1}, "columns", "`extra` is not declared"),
        ({"p": [0.5, "half"]}, "types", "`p` must be DOUBLE, but holds 'half'"),
        ({"p": ["0.5", "0.5"]}, "types", "`p` must be DOUBLE"),
        ({"rank": [1, 2.5]}, "types", "'2.5'"),
        ({"bank": [1, 2]}, "types", "`bank` must be VARCHAR"),
        ({"date": [20200102, 20200103]}, "types", "`date` must be DATE"),
        ({"date": pd.to_datetime(["2020-01-02 00:00", "2020-01-02 16:00"])}, "types", "16:00"),
        ({"p": [0.5, np.nan]}, "complete", "a|b on 2020-01-03: p is missing"),
        ({"date": pd.to_datetime(["2020-01-02", None])}, "complete", "date is missing"),
        ({"loss": [-np.inf, 0]}, "finite", "NA on 2020-01-02: loss is -inf"),
        ({"path": [None, [1.0, np.inf]]}, "finite", "a|b on 2020-01-03: path"),
        ({"p": [0.5, 1.0001]}, "ranges", "p is 1.0001, but must be at least 0 and at most 1"),
        ({"p": [-1e-300, 1]}, "ranges", "NA on 2020-01-02"),
        ({"path": [[1.0], [1.0, -1.0]]}, "ranges", "a|b on 2020-01-03: path"),
        ({"basis": ["cds", "bond"]}, "ranges", "basis is bond, but must be one of equity, cds"),
        ({"date": pd.Timestamp("2020-01-02"), "bank": "X"}, "unique_key", "X on 2020-01-02"),
    ],
)
def test_each_fault_fails_its_own_check(changed, check, words):
    failed = failures(check_declared(TABLE, rows(**changed)))
    assert list(failed) == [check]
    assert failed[check].severity == "error"
    assert words in failed[check].message


@given(
    p=st.lists(st.sampled_from([0, 0.5, 1, 1, 1.5, np.nan, np.inf]), min_size=2, max_size=2),
    bank=st.lists(st.sampled_from(["A", "B", "C", None]), min_size=2, max_size=2),
)
def test_the_suite_agrees_with_the_store(p, bank):
    frame = rows(p=p, bank=bank, date=pd.Timestamp("2020-01-02"))
    try:
        require_declared(TABLE, to_arrow(TABLE, frame))
        storable = True
    except RowError:
        storable = False
    assert storable == (not failures(check_declared(TABLE, frame)))


def test_great_expectations_is_not_loaded_by_importing():
    code = (
        "import sys, sysrisk_platform.inputs.merge; sys.exit('great_expectations' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_great_expectations_has_analytics_off():
    check_declared(TABLE, rows())
    assert (
        suite._batch_definition().data_asset.datasource.data_context.config.analytics_enabled
        is False
    )


def test_checking_prints_nothing(capfd):
    check_declared(TABLE, rows())
    assert capfd.readouterr() == ("", "")
