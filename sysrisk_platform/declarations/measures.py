"""What a family offers to the ranking, the overview and the backtests."""

from dataclasses import dataclass
from typing import Literal

from .tables import Table


@dataclass(frozen=True)
class Headline:
    """The number by which a family ranks banks."""

    name: str
    label: str
    unit: str
    meaning: str
    """One sentence for a reader who does not know the method."""
    sql: str
    """Selects `date`, `bank`, `value` and `converged`, one row for each bank and date.

    It may add `mark`, and for money that is floored at zero, `unfloored`.
    """
    higher_is_riskier: bool = True
    question: Literal["fragility", "importance"] | None = None
    """What it answers in the consensus: how hard the bank is hit, or the system with it."""
    failure: str | None = None
    """For a paper's own estimator that fails one of the three tests: how, in a sentence."""
    remark: str | None = None
    """Selects a sentence that the report adds to `meaning`, such as a setting in force."""
    parts: str | None = None
    """Selects, for `$bank` and `$day`, the parts of the last change, as one column each."""


@dataclass(frozen=True)
class Gauge:
    """A number for the whole system, shown against its own history."""

    name: str
    label: str
    unit: str
    meaning: str
    sql: str
    """Selects a weekly `date`, `value` and `converged`; higher is more stress."""
    failure: str | None = None


@dataclass(frozen=True)
class Forecast:
    """A limit that the outcome should exceed at a stated rate."""

    name: str
    label: str
    sql: str
    """Selects the outcome's `date`, `bank`, `converged`, `expected_rate` and `exceeded`."""
    headlines: tuple[str, ...] = ()
    """The headlines and gauges that rest on it, and are labelled if it fails."""
    exact: bool = True
    """False if even a true model would miss the rate; it is then counted but not tested."""


@dataclass(frozen=True)
class Band:
    """An interval that should hold the outcome at a stated rate."""

    name: str
    label: str
    sql: str
    """Selects the `date` on which the outcome was known, `bank`, `converged`, `expected_rate`
    and `held`."""
    headlines: tuple[str, ...] = ()


@dataclass(frozen=True)
class ExpectedLoss:
    """The mean loss on days of a certain kind, tested into a table from `loss_table`."""

    table: Table
    sql: str
    """Selects those days' `date`, `bank`, `converged`, `forecast` and `loss`."""
