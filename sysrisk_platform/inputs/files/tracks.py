"""The form that wide and long tables both come down to: one field of one series, by date."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sysrisk_platform.inputs.files.headers import Heading
from sysrisk_platform.inputs.files.job import Job
from sysrisk_platform.inputs.files.layout import Layout
from sysrisk_platform.inputs.files.numbers import Numbers, read_numbers
from sysrisk_platform.inputs.files.units import unit_in
from sysrisk_platform.inputs.files.vocabulary import VENDOR_UNITS, Field

_CRSP_FIELDS = ("total_return", "price_return", "index_return", "crsp_price")


@dataclass(eq=False)
class Source:
    """A column's rows of data. It is parsed only if used, so a fault elsewhere refuses nothing."""

    layout: Layout
    heading: Heading
    rows: np.ndarray
    days: np.ndarray
    job: Job
    filed: np.ndarray | None = None
    used: bool = False

    def where(self, position: int) -> str:
        row = self.layout.start + int(self.rows[position])
        return self.layout.sheet.where(row, self.heading.column)

    @cached_property
    def numbers(self) -> Numbers:
        held = self.heading.field
        return read_numbers(
            self.layout.body[self.heading.column][self.rows],
            self.job,
            self.layout.sheet,
            self.where,
            lambda: set(self.layout.decimal_marks),
            letter_codes=held is not None and held.name in _CRSP_FIELDS,
        )

    @cached_property
    def implied_units(self) -> tuple[str | None, ...]:
        """By the header, the vendor's convention and a title, in that order."""
        heading = self.heading
        return unit_in(heading.unit_text), VENDOR_UNITS.get(heading.word), self.layout.title_unit


@dataclass(frozen=True, eq=False)
class Track:
    source: Source
    positions: np.ndarray | slice
    """Which of the source's rows are this series'."""
    field: Field | None
    name: str
    """As the file has it; empty if it does not say."""
    aliases: tuple[str, ...] = ()
    """Its other names and numbers in the file, any of which the settings may map."""
    facts: dict[str, str] = dataclasses.field(default_factory=dict)
    """What a long table's other columns say of it, such as its currency."""

    @property
    def label(self) -> str:
        return self.source.heading.label

    @property
    def holds(self) -> str:
        return self.field.name if self.field else "unknown"

    @property
    def days(self) -> np.ndarray:
        return self.source.days[self.positions]

    @property
    def values(self) -> np.ndarray:
        return self.source.numbers.values[self.positions]

    def unit(self, choices: dict[str, int]) -> str | None:
        """What its cells or a column of units say, else --unit, else what is implied."""
        source, beside = self.source, unit_in(self.facts.get("unit", ""))
        stated = (source.numbers.unit, beside, source.job.options.unit, *source.implied_units)
        return next((unit for unit in stated if unit in choices), None)

    def where(self, position: int) -> str:
        return self.source.where(np.arange(len(self.source.rows))[self.positions][position])
