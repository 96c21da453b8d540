"""Computing one partition. This runs on workers, which touch no file of the workspace."""

import io
import math
import traceback
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sysrisk_platform.declarations import Table
from sysrisk_platform.models.numerics import DataError
from sysrisk_platform.store.arrow import RowError, require_declared, to_arrow
from sysrisk_platform.store.parquet import STATE

from .family import Fit, Output, Status
from .history import History, Skip, State
from .marks import with_marks
from .tables import FITS, PARAMETERS


@dataclass(frozen=True)
class Task:
    asset: str
    compute: Callable[[History], Output]
    tables: tuple[Table, ...]
    history: History
    """Without its states."""
    states: dict[str, dict[str, bytes]]
    """By stage and bank, as they are stored."""


@dataclass(frozen=True)
class Outcome:
    bank: str
    window_key: str
    status: Status
    reason: str | None
    tables: dict[str, pa.Table]

    def __reduce__(self) -> tuple[Callable[..., "Outcome"], tuple[Any, ...]]:
        """Pickle takes a table apart by column, which costs the driver more than storing it."""
        streams = {name: _stream_of(rows) for name, rows in self.tables.items()}
        return _received, (self.bank, self.window_key, self.status, self.reason, streams)


def _stream_of(rows: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, rows.schema) as writer:
        writer.write_table(rows)
    return sink.getvalue()


def _received(
    bank: str, window_key: str, status: Status, reason: str | None, streams: dict[str, pa.Buffer]
) -> Outcome:
    tables = {name: pa.ipc.open_stream(stream).read_all() for name, stream in streams.items()}
    return Outcome(bank, window_key, status, reason, tables)


def run_task(task: Task) -> Outcome:
    """Never raises for one partition's trouble: that would stop the others."""
    try:
        states = {
            stage: {bank: _unpack(content) for bank, content in by_bank.items()}
            for stage, by_bank in task.states.items()
        }
        return _outcome(task, task.compute(replace(task.history, states=states)))
    except (Skip, DataError) as reason:
        fit = Fit(task.asset, "skipped", str(reason))
    except RowError as error:
        fit = Fit(task.asset, "failed", f"results refused: {error}")
    except Exception as error:
        origin = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(origin.filename).name}:{origin.lineno}"
        fit = Fit(task.asset, "failed", f"{type(error).__name__} at {place}: {error}")
    return _outcome(task, Output([fit]))


def _outcome(task: Task, output: Output) -> Outcome:
    history = task.history
    if undeclared := [table.name for table in output.rows if table not in task.tables]:
        raise RowError(f"{task.asset} does not declare the table {undeclared[0]}")
    defaults = {
        "family": history.family,
        "bank": history.bank,
        "window_start": history.window.start.date(),
    }
    tables = {}
    for table, given in {**output.rows, **_fit_rows(output.fits, history.bank)}.items():
        rows = to_arrow(table, given, defaults)
        if len(rows):
            require_declared(table, rows)
            _require_in_window(table, rows, history)
            tables[table.name] = with_marks(table, rows)
    if output.state:
        tables[STATE] = pa.table({"arrays": pa.array([_pack(output.state)], pa.large_binary())})
    status, reason = _summary(output.fits, has_results=bool(tables.keys() - {FITS.name}))
    return Outcome(history.bank, history.window.key, status, reason, tables)


def _summary(fits: list[Fit], *, has_results: bool) -> tuple[Status, str | None]:
    ranked: list[Status] = ["failed", "unconverged"]
    if not has_results and all(fit.status != "ok" for fit in fits):
        ranked.append("skipped")
    for status in ranked:
        if worst := next((fit for fit in fits if fit.status == status), None):
            return status, worst.reason
    return "ok", None


def _finite(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _fit_rows(fits: list[Fit], bank: str) -> dict[Table, Any]:
    if silent := [fit.model for fit in fits if fit.status != "ok" and not fit.reason]:
        raise RowError(f"the fit {silent[0]} is not ok and gives no reason")
    estimates = [(fit, name) for fit in fits for name in fit.estimates]
    return {
        FITS: {
            "bank": [fit.bank or bank for fit in fits],
            **{
                column: [getattr(fit, column) for fit in fits]
                for column in ("model", "status", "reason", "n_obs")
            },
            **{
                column: [_finite(getattr(fit, column)) for fit in fits]
                for column in ("loglik", "r_hat", "ess")
            },
        },
        PARAMETERS: {
            "bank": [fit.bank or bank for fit, _ in estimates],
            "model": [fit.model for fit, _ in estimates],
            "name": [name for _, name in estimates],
            "estimate": [float(fit.estimates[name]) for fit, name in estimates],
            "std_error": [_finite(fit.std_errors.get(name)) for fit, name in estimates],
        },
    }


def _require_in_window(table: Table, rows: pa.Table, history: History) -> None:
    if "date" in table.key:
        first, last = (value.as_py() for value in pc.min_max(rows["date"]).values())
        if first < history.window.start.date() or last > history.window.end.date():
            raise RowError(f"{table.name} has dates outside the window {history.window.key}")


def _pack(state: dict[str, Any]) -> bytes:
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **state)
    return buffer.getvalue()


def _unpack(content: bytes) -> State:
    if not content:
        return {}
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        return dict(arrays)
