"""Small workspaces for the report's tests."""

import shutil

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.evidence.compute import compute_evidence
from sysrisk_platform.inputs.simulation import simulate_system
from sysrisk_platform.operations.catalog import CATALOG
from sysrisk_platform.store import parquet
from sysrisk_platform.store.live import connect_to_store
from sysrisk_platform.workspace import Workspace
from tests.pipeline import cut_off, make_workspace, run_family, store_returns

MARKUP, FORMULA, FAILED = "</script><b>", "=1+1", "SYN_BIRCH"
LAST_DAY = "2025-01-31"
# In the first window the crisis range begins and a bank fails; the second's fits have seen turmoil.
WINDOWS = ("2024-10-01", "2025-01-01")
CUT_DAY, CHEAP_FAMILIES = "2024-12-11", ("srisk", "covar", "tail")

_QUICK = """
srisk_bayes = { draws = 100, paths = 10000, min_crash_paths = 10 }
regimes = { bootstrap_draws = 20 }
tail = { var_draws = 100 }
default = { stress_paths = 200 }
"""


def inputs(n_banks=5, last_day=LAST_DAY):
    names = {"SYN_CEDAR": MARKUP, "SYN_ELM": FORMULA}
    tables = cut_off(simulate_system(n_banks), last_day)
    tables = {name: rows.replace({"ticker": names, "bank": names}) for name, rows in tables.items()}
    tables["bank_groups"] = tables["bank_groups"].replace("Synthetic insurers", "<i>Insurers %{x}")
    tables["crises"].loc[1, "start_date"] = pd.Timestamp("2024-11-04")
    return tables


def computed(folder, tables, families, windows=WINDOWS):
    workspace = make_workspace(folder, tables, _QUICK)
    store_returns(workspace)
    for family in families:
        run_family(workspace, family, windows=windows)
    with connect_to_store(workspace.store, CATALOG) as database:
        workspace.store.write(compute_evidence(database))
    return workspace


def edited_copy(workspace, folder, edit):
    """A copy whose result files have passed through `edit(table name, Arrow rows)`."""
    copy = Workspace(shutil.copytree(workspace.root, folder))
    files = copy.store.files
    files.commit(
        {
            name: parquet.encode(edit(table, parquet.decode(files.read(name, digest))))
            for name, digest in files.manifest().items()
            if name.startswith("results/") and (table := parquet.table_of(name)) != parquet.STATE
        }
    )
    return copy


def doubting(bank):
    """An edit after which exactly this bank's fits are unconverged."""

    def edit(table, rows):
        if "converged" not in rows.column_names:
            return rows
        others = pc.not_equal(rows["bank"], bank) if "bank" in rows.column_names else None
        flags = pa.repeat(False, len(rows)) if others is None else others
        return rows.set_column(rows.column_names.index("converged"), "converged", flags)

    return edit


def frame(workspace, sql, *parameters):
    with connect_to_store(workspace.store, CATALOG) as database:
        return database.execute(sql, parameters).df()


def figure_rows(data, key):
    """A figure's rows, decoded as the page does."""
    figures = [f for view in data["views"].values() for s in view for f in s["figures"]]
    (columns,) = [figure["rows"] for figure in figures if figure["key"] == key]
    return pd.DataFrame(
        {
            name: [cells["labels"][i] for i in cells["codes"]] if isinstance(cells, dict) else cells
            for name, cells in columns.items()
        }
    )
