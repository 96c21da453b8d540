"""One bank's or index's tracks, from however many columns and sheets."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sysrisk_platform.countries import major
from sysrisk_platform.declarations import InputError

from .job import Job
from .tracks import Track

Convert = Callable[[Track], np.ndarray]


def as_written(track: Track) -> np.ndarray:
    if track.source.numbers.unit in ("percent", "bp"):
        raise InputError(
            f"'{track.label}' ({track.where(0)}) is written in {track.source.numbers.unit}, which "
            "does not fit this kind of data; check --as"
        )
    return track.values


@dataclass(eq=False)
class Series:
    name: str
    job: Job
    tracks: list[Track] = field(default_factory=list)
    read: list[Track] = field(default_factory=list)
    """The tracks that values have come from."""

    def holding(self, *fields: str) -> list[Track]:
        return [track for track in self.tracks if track.holds in fields]

    def first(self, *fields: str, convert: Convert = as_written) -> pd.Series | None:
        """By date, the first of these fields that has any value; it is named by its field."""
        return next(self.each(fields, convert), None)

    def each(self, fields: Iterable[str], convert: Convert) -> Iterator[pd.Series]:
        for name in fields:
            tracks = self.holding(name)
            for rank in sorted({track.field.rank for track in tracks if track.field}):
                equals = [track for track in tracks if track.field and track.field.rank == rank]
                if len(values := self._merged(equals, convert)):
                    for track in equals:
                        track.source.used = True
                    self.read += equals
                    yield values.rename(name)

    def _merged(self, tracks: list[Track], convert: Convert) -> pd.Series:
        days = np.concatenate([track.days for track in tracks])
        values = np.concatenate([convert(track) for track in tracks])
        order = np.flatnonzero(~np.isnan(values))
        order = order[np.argsort(days[order], kind="stable")]
        again = days[order][1:] == days[order][:-1]
        differs = again & ~np.isclose(values[order][1:], values[order][:-1], rtol=1e-9, atol=0)
        choice = self.job.options.duplicates
        if differs.any() and not choice:
            first = int(differs.argmax())
            raise InputError(self._conflict(tracks, order[first : first + 2]))
        if again.any():
            if self.job.is_new((tracks[0].source, tracks[0].name)):
                conflicting = f"that conflict with the {choice} of their date"
                self.job.drop(conflicting, self.name, differs.sum())
                self.job.drop("that repeat another", self.name, (again & ~differs).sum())
            order = order[~(np.r_[again, False] if choice == "last" else np.r_[False, again])]
        return pd.Series(values[order], pd.DatetimeIndex(days[order].astype("datetime64[us]")))

    def _conflict(self, tracks: list[Track], pair: np.ndarray) -> str:
        starts = np.cumsum([0, *(len(track.days) for track in tracks)])
        owners = np.searchsorted(starts, pair, side="right") - 1
        (one, i), (other, j) = (
            (tracks[o], p - starts[o]) for o, p in zip(owners, pair, strict=True)
        )
        remedy = "Remove one, or pass --duplicates first or --duplicates last"
        cause = "conflicting duplicate rows"
        if one.source is other.source:
            remedy += one.source.layout.advice_on_names(self.job)
        if one.source.layout is not other.source.layout:
            cause, remedy = "two sheets that disagree", f"Choose one with --sheet. {remedy}"
        elif one.label != other.label:
            cause = f"two columns that disagree, '{one.label}' and '{other.label}'"
            remedy = "Choose one with --column"
        elif one.source is not other.source:
            cause = f"two columns '{one.label}' that disagree"
        return (
            f"{self.name} has {cause}: on {one.days[i]} it is {one.values[i]:.10g} "
            f"({one.where(i)}) and {other.values[j]:.10g} ({other.where(j)}). {remedy}"
        )

    def currencies(self, days: pd.Index, *, minor: bool = False) -> np.ndarray | str | None:
        """What the money that was read is stated in. Only with `minor` can that be pence."""
        counts: tuple[str, ...] = ("shares", "price_factor", "return_factor")
        counts += ("volume",) * any(track.holds != "volume" for track in self.read)
        tracks = [track for track in self.read if track.holds not in counts]
        stated = [(track, own) for track in tracks if (own := track.currencies) is not None]
        if not stated:
            return None
        unit = str if minor else major
        if all(isinstance(own, str) for _, own in stated):
            codes = {unit(str(own)) for _, own in stated}
            if len(codes) == 1:
                return codes.pop()
        each = pd.concat(
            pd.Series(own, track.days.astype("datetime64[us]"), object)[~np.isnan(track.values)]
            for track, own in stated
        )
        by_day = each.dropna().map(unit).groupby(level=0)
        if (mixed := by_day.nunique() > 1).any():
            day = mixed.idxmax()
            raise InputError(
                f"{self.name} has amounts in {' and '.join(each.dropna()[day].unique())} on "
                f"{day:%Y-%m-%d}; keep those in one currency"
            )
        return by_day.first().reindex(days).ffill().bfill().to_numpy(object, na_value=None)

    def require_positive(self, values: pd.Series, what: str, remedy: str = "Correct it") -> None:
        if (negative := values.to_numpy() < 0).any():
            day = values.index[negative.argmax()]
            track = next((t for t in self.read if (t.values < 0).any()), None)
            where = f" ({track.where(int(np.argmax(track.values < 0)))})" if track else ""
            raise InputError(
                f"{self.name} has a negative {what} on {day:%Y-%m-%d}{where}. {remedy}"
            )

    def positive(self, values: pd.Series, what: str, remedy: str = "Correct it") -> pd.Series:
        """Without the zeros, which vendors write where there is no quote."""
        self.require_positive(values, what, remedy)
        quoted = values if (above := values.to_numpy() > 0).all() else values[above]
        if len(quoted) < len(values):
            after = (values.index > quoted.index[-1]).sum() if len(quoted) else 0
            if after:
                case = f"{self.name} after {quoted.index[-1]:%Y-%m-%d}"
                self.job.drop("of trailing zeros, which are an exit", case, after)
            self.job.drop(
                "with zero for a missing value", self.name, len(values) - len(quoted) - after
            )
        return quoted

    def count_gaps(self, values: pd.Series | pd.DataFrame) -> None:
        used = [track.days for track in self.read]
        if used:
            gaps = len(pd.unique(np.concatenate(used).view(np.int64))) - len(values)
            self.job.drop("with no value", self.name, max(gaps, 0))
