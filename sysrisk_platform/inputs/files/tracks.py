"""The form that wide and long tables both come down to: one field of one series, by date."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sysrisk_platform.countries import major
from sysrisk_platform.declarations import InputError

from .currencies import currency_in
from .headers import Heading
from .job import Job
from .layout import Layout
from .numbers import Numbers, is_missing, read_numbers
from .units import is_unit, split_unit, unit_in
from .vocabulary import FIELDS, SHEET_KINDS, VENDOR_CURRENCIES, VENDOR_UNITS, Field, key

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
    def own_units(self) -> tuple[str | None, ...]:
        """By the header, then by the vendor's convention."""
        return unit_in(self.heading.unit_text), VENDOR_UNITS.get(self.heading.word)

    @cached_property
    def header_currency(self) -> str | None:
        name, unit = split_unit(self.layout.sheet.name)
        by_sheet = currency_in(unit) if key(name) in SHEET_KINDS or key(name) in FIELDS else None
        return currency_in(self.heading.unit_text) or by_sheet

    @cached_property
    def currencies(self) -> np.ndarray | str | None:
        """One for all rows, or each row's. --currency yields to all but a title or a convention."""
        layout, job = self.layout, self.job
        name, unit = split_unit(job.stem)
        by_file = currency_in(unit) if key(name) in SHEET_KINDS else None
        implied = layout.title_currency or VENDOR_CURRENCIES.get(self.heading.word) or by_file
        usual = self._unless_overruled(self.header_currency) or job.currency or implied
        if (column := layout.currency_column) is not None and not self.header_currency:
            texts, codes = layout.body[column][self.rows].distinct()
        elif self.numbers.currencies is not None:
            codes, signs = pd.factorize(self.numbers.currencies)
            texts = list(signs)
        else:
            return usual
        found = [self._unless_overruled(currency_in(text)) or usual for text in texts]
        for position, text in enumerate(texts):
            says_none = is_missing(text) or is_unit(text) or "report" in text.lower()
            if not (found[position] or says_none):
                where = layout.sheet.where(layout.start + self.rows[codes == position][0], column)
                raise InputError(
                    f"'{text[:40]}' ({where}) is no currency that is known here; write its code, "
                    "or give that as in --currency EUR"
                )
        return found[0] if len(set(found)) == 1 else np.array(found, object)[codes]

    def _unless_overruled(self, stated: str | None) -> str | None:
        """Vendors label pence `GBP`, so --currency may say which unit of the currency it is."""
        given = self.job.currency
        if not stated or not given:
            return stated
        if major(stated) != major(given):
            self.job.note(f"warning: --currency {given} is not applied where the file says", stated)
        return given if major(given) == stated else stated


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
    """What a long table's other columns say of it, such as its tenor."""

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

    @property
    def currencies(self) -> np.ndarray | str | None:
        stated = self.source.currencies
        if isinstance(stated, np.ndarray):
            own = stated[self.positions]
            return own[0] if (own == own[0]).all() else own
        return stated or currency_in(self.facts.get("unit", ""))

    def unit(self, choices: dict[str, int]) -> str | None:
        """What its cells or a column of units say, else --unit, else what is implied."""
        source, beside = self.source, unit_in(self.facts.get("unit", ""))
        implied = (*source.own_units, source.layout.title_unit)
        stated = (source.numbers.unit, beside, source.job.options.unit, *implied)
        return next((unit for unit in stated if unit in choices), None)

    def where(self, position: int) -> str:
        return self.source.where(np.arange(len(self.source.rows))[self.positions][position])
