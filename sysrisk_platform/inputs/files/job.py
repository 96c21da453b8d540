"""One file being read: what the user has said about it, and what there is to tell them."""

import re
import shlex
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from pathlib import PurePath

from sysrisk_platform.countries import currency_code, major
from sysrisk_platform.declarations import InputError
from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import InputSettings, ReadOptions

from .currencies import is_currency
from .vocabulary import FIELDS, MAY_BE_NAMES, SHEET_KINDS, TICKER, key


def listed(names: Iterable[object], most: int = 8) -> str:
    shown = list(dict.fromkeys(map(str, names)))
    more = f" and {len(shown) - most:,} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


@dataclass
class Job:
    file_name: str
    settings: Settings
    options: ReadOptions
    doubtful_encoding: str | None = None
    """A guessed code page. It matters only if a series' name depends on it."""
    folder: str = ""
    """The name of the folder that the file is in."""
    is_exchange_file: bool = False
    """One share's quotes, which an exchange names in the file's name alone."""
    _remarks: dict[str, list[str]] = field(default_factory=dict)
    _seen: set[Hashable] = field(default_factory=set)
    _dropped: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    def __post_init__(self) -> None:
        if self.options.currency and not is_currency(major(self.currency or "")):
            raise InputError(
                f"--currency '{self.options.currency}' is no currency's code; write one such as "
                "EUR, or GBp for pence"
            )

    @property
    def currency(self) -> str | None:
        return currency_code(self.options.currency) if self.options.currency else None

    @property
    def inputs(self) -> InputSettings:
        return self.settings[InputSettings]

    @property
    def source(self) -> str:
        """With its folder, if the file's name says only what kind of data it holds."""
        is_in_own_folder = self.names_only_a_kind and self.is_in_a_tickers_folder
        return f"{self.folder}/{self.file_name}" if is_in_own_folder else self.file_name

    @property
    def is_in_a_tickers_folder(self) -> bool:
        """Refinitiv writes a class of shares in lower case, as in DBKGn.DE."""
        ticker = TICKER.fullmatch(re.sub(r"[a-z](?=\.)", "", self.folder))
        return (
            bool(ticker and re.search("[A-Z]", self.folder)) and key(self.folder) not in SHEET_KINDS
        )

    @property
    def names_only_a_kind(self) -> bool:
        word = key(self.stem)
        return word in SHEET_KINDS or (
            word in FIELDS and word not in MAY_BE_NAMES and not self.stem.isupper()
        )

    @property
    def stem(self) -> str:
        return PurePath(self.file_name.removesuffix(".gz").removesuffix(".zip")).stem

    def command(self, **headers: str) -> str:
        """The command that reads the file with these columns mapped."""
        pairs = {**self.options.headers, **headers}.items()
        maps = "".join(f" --map {shlex.quote(f'{field}={header}')}" for field, header in pairs)
        return f"`sysrisk ingest {shlex.quote(self.file_name)}{maps}`"

    def note(self, remark: str, *cases: str) -> None:
        """A remark made again is told once, with all its cases."""
        self._remarks.setdefault(remark, []).extend(cases)

    def is_new(self, thing: Hashable) -> bool:
        """So that rows which serve several kinds are counted once."""
        new = thing not in self._seen
        self._seen.add(thing)
        return new

    def drop(self, reason: str, case: str, count: int) -> None:
        if count:
            self._dropped[reason][case] += int(count)

    def notes(self) -> list[str]:
        remarks = [
            f"{remark}: {listed(cases)}" if cases else remark
            for remark, cases in self._remarks.items()
        ]
        return remarks + [
            f"dropped {counted(cases.total(), 'row')} {reason}: {listed(cases)}"
            for reason, cases in self._dropped.items()
        ]
