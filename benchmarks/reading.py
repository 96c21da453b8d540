"""Reading files: the US panel, a workbook ten times its size, and CSV against pandas."""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import xlsxwriter
from python_calamine import CalamineWorkbook

from benchmarks.processes import command_cost, sysrisk_cost
from benchmarks.timing import Budget, Figure, best_time
from sysrisk_platform.inputs.files import read_file
from sysrisk_platform.settings import Settings
from sysrisk_platform.workspace import Workspace
from tests.real_data import US_PANEL

_COPIES = 10
# The columns before the first firm's.
_LEADING = {"Shares": 2, "CDS": 2, "State Variables": None, "Groups": None, "Crises": None}
_READ = """
import sys, time
from sysrisk_platform.inputs.files import read_file, reader
from sysrisk_platform.settings import Settings
peak = lambda: int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1e3
before, start = peak(), time.process_time()
read_file(sys.argv[1], Settings())
print(time.process_time() - start, peak() - before)
"""


def measure() -> Iterator[Budget | Figure]:
    with tempfile.TemporaryDirectory() as folder:
        larger = _tenfold(Path(folder, "larger.xlsx"))
        (seconds, megabytes), (more_seconds, more_megabytes) = map(_cost, (US_PANEL, larger))
        yield Figure("read the US panel, CPU", seconds)
        yield Figure("read the US panel, memory", megabytes, "MB")
        yield Budget("read ten times its firms, CPU", more_seconds / seconds, 12, "times")
        yield Budget("read ten times its firms, memory", more_megabytes / megabytes, 12, "times")

        one = sysrisk_cost(Workspace(Path(folder, "one")), "ingest", US_PANEL)
        ten = sysrisk_cost(Workspace(Path(folder, "ten")), "ingest", larger)
        yield Budget("ingest the US panel, CPU", one.cpu_seconds, 15)
        yield Figure("ingest the US panel, memory", one.gigabytes, "GB")
        yield Budget("ingest ten times its firms, CPU", ten.cpu_seconds, _COPIES * one.cpu_seconds)
        yield Budget("ingest ten times its firms", ten.gigabytes, _COPIES * one.gigabytes, "GB")

        path = _long_file(Path(folder, "long.csv"))
        ours = best_time(lambda: read_file(path, Settings()), 1, warm_up=False)
        theirs = best_time(lambda: pd.read_csv(path, parse_dates=["date"]), 2, warm_up=False)
        yield Figure("read a CSV of a million rows, CPU", ours)
        yield Figure("the same against pandas.read_csv, told the layout", ours / theirs, "times")


def _cost(path: Path) -> tuple[float, float]:
    """CPU seconds and peak megabytes of the reading alone, in a fresh process."""
    seconds, megabytes = command_cost([sys.executable, "-c", _READ, str(path)]).lines[-1][1].split()
    return float(seconds), float(megabytes)


def _tenfold(path: Path) -> Path:
    source = CalamineWorkbook.from_path(US_PANEL)
    options = {"constant_memory": True, "default_date_format": "yyyy-mm-dd"}
    with xlsxwriter.Workbook(path, options) as book:
        for name in source.sheet_names:
            if name == "Groups":
                continue
            header, *rows = source.get_sheet_by_name(name).to_python()
            lead, sheet = _LEADING.get(name, 1) or len(header), book.add_worksheet(name)
            copies = [f"{firm}{copy}" for copy in range(_COPIES) for firm in header[lead:]]
            sheet.write_row(0, 0, header[:lead] + copies)
            for number, row in enumerate(rows, 1):
                sheet.write_row(number, 0, row[:lead] + row[lead:] * _COPIES)
    return path


def _long_file(path: Path) -> Path:
    days, banks = pd.bdate_range("2005-01-03", periods=5000), [f"B{n}" for n in range(200)]
    index = pd.MultiIndex.from_product([days, banks], names=["date", "ticker"])
    closes = np.random.default_rng(0).uniform(5, 500, len(index)).round(2)
    pd.DataFrame({"close": closes}, index).to_csv(path)
    return path
