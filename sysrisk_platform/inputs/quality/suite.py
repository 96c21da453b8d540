"""Running rules as a Great Expectations suite, and wording what it finds."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
import pandas as pd

Severity = Literal["error", "warning"]

_MOST_CASES = 4
# A context keeps the batch it is validating, so threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Finding:
    """The outcome of one check on one table. A failed `error` refuses the input."""

    table: str
    check: str
    severity: Severity
    passed: bool
    message: str


@dataclass(frozen=True)
class Rule:
    """The expectation that a derived column, `measure`, is nowhere above `limit`."""

    check: str
    severity: Severity
    holds: str
    """What is true if it passes."""
    measure: np.ndarray
    """One value per row, series or column: whatever `case` describes. NaN passes."""
    case: Callable[[int], str]
    advice: str
    """What follows from a failure, and what to do."""
    limit: float = 0
    series: np.ndarray | None = None
    """The series that each value belongs to, so that one series does not fill the message."""
    day: np.ndarray | None = None
    """Each value's date, so that old and worse cases do not hide the latest."""


def validate(table: str, rules: Sequence[Rule]) -> list[Finding]:
    if not rules:
        return []
    from great_expectations import ExpectationSuite
    from great_expectations.expectations import ExpectColumnMaxToBeBetween

    # An expectation costs milliseconds however few the rows, and this is the cheapest kind.
    # Hence one per rule, on a column derived from all the columns that the rule covers.
    suite = ExpectationSuite(
        table, [ExpectColumnMaxToBeBetween(column=r.check, max_value=r.limit) for r in rules]
    )
    length = max(1, *(len(rule.measure) for rule in rules))
    derived = pd.DataFrame({r.check: _padded(r.measure, length) for r in rules}, copy=False)
    with _ONE_AT_A_TIME:
        batch = _batch_definition().get_batch({"dataframe": derived})
        results = batch.validate(suite, result_format="BOOLEAN_ONLY").results
    passed = {result.expectation_config.kwargs["column"]: result.success for result in results}
    return [
        Finding(table, rule.check, rule.severity, True, rule.holds)
        if passed[rule.check]
        else Finding(table, rule.check, rule.severity, False, _explain(rule))
        for rule in rules
    ]


@cache
def _batch_definition() -> Any:
    from great_expectations import get_context
    from great_expectations.data_context.types import base

    config = base.DataContextConfig(
        store_backend_defaults=base.InMemoryStoreBackendDefaults(),
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
    )
    source = get_context(project_config=config, mode="ephemeral").data_sources.add_pandas("sysrisk")
    return source.add_dataframe_asset("derived").add_batch_definition_whole_dataframe("whole")


def _padded(measure: np.ndarray, length: int) -> np.ndarray:
    column = np.zeros(length, np.int8 if measure.dtype == bool else np.float64)
    column[: len(measure)] = measure if measure.dtype == bool else np.nan_to_num(measure)
    return column


def _explain(rule: Rule) -> str:
    """The worst few cases and the latest, how many more there are, and the advice."""
    failing = np.flatnonzero(rule.measure > rule.limit)
    worst = failing[np.argsort(-rule.measure[failing].astype(float), kind="stable")]
    if rule.series is not None:
        worst = worst[~pd.Index(rule.series[worst]).duplicated()]
    shown = worst[:_MOST_CASES]
    if rule.day is not None and (latest := failing[rule.day[failing].argmax()]) not in shown:
        shown = np.append(shown[: _MOST_CASES - 1], latest)
    cases = [rule.case(int(position)) for position in shown]
    if rest := len(failing) - len(cases):
        cases.append(f"and {rest:,} more")
    return f"{'; '.join(cases)}. {rule.advice}"
