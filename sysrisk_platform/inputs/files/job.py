"""One file being read: what the user has said about it, and what there is to tell them."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import PurePath

from sysrisk_platform.settings import Settings
from sysrisk_platform.settings.inputs import InputSettings, ReadOptions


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
    _remarks: dict[str, list[str]] = field(default_factory=dict)
    _dropped: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))

    @property
    def inputs(self) -> InputSettings:
        return self.settings[InputSettings]

    @property
    def stem(self) -> str:
        return PurePath(self.file_name.removesuffix(".gz").removesuffix(".zip")).stem

    def note(self, remark: str, *cases: str) -> None:
        """A remark made again is told once, with all its cases."""
        self._remarks.setdefault(remark, []).extend(cases)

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
