"""Tables with a column that says whose each row is."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd

from sysrisk_platform.declarations import InputError

from . import limits
from .headers import Heading, heading_of
from .job import Job
from .layout import Layout
from .numbers import is_number
from .tracks import Source, Track
from .vocabulary import (
    ID_ENDINGS,
    ITEM_COLUMNS,
    NAMES,
    NUMBERED_BY,
    PERMANENT_IDS,
    QUALIFIERS,
    SIDE_FIELDS,
    VALUE,
    key,
)

FIVE_YEARS = ("5y", "5", "5yr", "5year", "5years", "60m")
# Of a series' variants one is read: the preferred one, else the commonest.
_PREFERRED = {
    "tenor": FIVE_YEARS,
    "seniority": ("snrfor", "senior", "snr", "sr", "snrlac"),
    "currency": (),
    "issue": ("01", "1"),
    "board": ("eq",),
    "statement": ("a",),
    "unit": (),
    "clause": (),
    "consolidation": ("c",),
    "data_format": ("std",),
    "industry_format": ("indl",),
}
# These change over a series' life, so they only decide between rows of one date.
_BY_DATE = ("board", "clause", "consolidation", "data_format", "industry_format")


def _word(layout: Layout, column: int, vocabulary: dict | frozenset) -> str | None:
    return next((key(label) for label in layout.labels(column) if key(label) in vocabulary), None)


def item_column(layout: Layout) -> int | None:
    """A column that says what each row's value is, as in date, ticker, field, value."""
    for column, sample in enumerate(layout.samples):
        named = _word(layout, column, ITEM_COLUMNS)
        fields = [heading_of(column, cell).field for cell in set(sample)] if named else []
        if 2 * sum(field is not None for field in fields) > len(fields):
            return column
    return None


def name_columns(layout: Layout) -> list[int]:
    """The columns that identify a row's series, the best name first; none in a wide table."""
    ranks = {}
    columns = [c for c in range(len(layout.body)) if c not in (*layout.dated, item_column(layout))]
    fielded = any(
        heading_of(c, label).field not in (None, *SIDE_FIELDS)
        for c in columns
        for label in layout.labels(c)
    )
    for column in columns:
        word = _word(layout, column, NAMES)
        if word is None and any(ID_ENDINGS.fullmatch(key(t)) for t in layout.labels(column)):
            word = "code"
        if word is None or not (cells := layout.body[column].sample()):
            continue
        # KEY is a bank, and ASSET an amount. Other numbers are names only if they are whole.
        if word in ("key", "asset") and layout.holds_numbers(column):
            continue
        recurs = all(map(str.isdecimal, cells)) and (NAMES[word] < 2 or _recurs(layout, column))
        sure = (NAMES[word] == 0 and word != "tic") or word in (*PERMANENT_IDS, *NUMBERED_BY)
        sure |= word == "code" and len(set(cells)) == 1 and len(cells) > 1 and fielded
        likely = fielded and (recurs or not all(map(is_number, cells)))
        if sure or likely or not layout.holds_numbers(column):
            ranks[column] = NAMES[word]
    return sorted(ranks, key=ranks.__getitem__) or _unnamed(layout, columns)


def _recurs(layout: Layout, column: int) -> bool:
    texts, codes = layout.body[column].distinct()
    return len(texts) < len(codes)


def _unnamed(layout: Layout, columns: list[int]) -> list[int]:
    """Under a header of any language, the text or number that tells apart the rows of one date."""
    dates = layout.body[layout.first_dates]
    days = dates.distinct()[1][dates.filled]
    n_days = len(np.unique(days))
    if len(layout.dated) > 2 or len(days) <= 1.2 * n_days:
        return []
    free = [c for c in columns if layout.samples[c] and not _word(layout, c, QUALIFIERS)]
    whole = [
        column
        for column in free
        if all(map(str.isdecimal, layout.samples[column]))
        and not any(heading_of(column, label).field for label in layout.labels(column))
    ]
    for column in [*(c for c in free if not layout.holds_numbers(c)), *whole]:
        names = layout.body[column].distinct()[1][dates.filled]
        pairs = len(np.unique(days * (names.max() + 1) + names))
        numbers_rows = pairs == len(days) >= 2 * len(np.unique(names)) and len(whole) < len(free)
        if pairs > 1.2 * n_days and (column not in whole or numbers_rows):
            return [column]
    return []


def _text(layout: Layout, column: int, rows: np.ndarray) -> np.ndarray:
    texts, codes = layout.body[column][rows].distinct()
    return np.array(texts, object)[codes]


def long_tracks(
    layout: Layout, names: list[int], headings: list[Heading], whole: Source, job: Job
) -> list[Track]:
    """`whole` has the table's rows and dates, and stands for every column."""
    ids = {c: PERMANENT_IDS[w] for c in names if (w := _word(layout, c, PERMANENT_IDS))}
    identity = min(ids, key=ids.__getitem__, default=names[0])
    if not _word(layout, names[0], NAMES) and (labels_above := layout.labels(names[0])):
        job.note(
            "names taken from this column; --map ticker=HEADER chooses another", labels_above[0]
        )
    texts = {column: _text(layout, column, whole.rows) for column in names}
    if (blank := np.flatnonzero(texts[identity] == "")).size:
        if len(blank) == len(whole.rows) or not _heads_runs(texts[identity], whole.days):
            raise InputError(
                f"{layout.sheet.where(layout.start + whole.rows[blank[0]], identity)} is empty, so "
                "the row belongs to no series; fill it in or remove the row"
            )
        texts[identity] = pd.Series(texts[identity]).replace("", None).ffill().to_numpy(object)
        job.note("empty names read as the one above, as merged cells leave them")
    groups = pd.Series(texts[identity]).groupby(texts[identity], sort=False).indices
    limits.require_count(len(groups), limits.SERIES, "series")
    qualifiers = {
        QUALIFIERS[word]: _text(layout, column, whole.rows)
        for column in range(len(layout.body))
        if (word := _word(layout, column, QUALIFIERS)) and layout.body[column].filled.any()
    }

    labels = {}
    for own, positions in groups.items():
        newest_first = positions[np.argsort(whole.days[positions], kind="stable")[::-1]]
        found = (text for column in names for text in pd.unique(texts[column][newest_first]))
        labels[own] = [text for text in found if text]
    shared = Counter(found[0] for found in labels.values())

    sources = _sources(layout, headings, whole)
    # A bank may come to report in another currency, but a CDS in another is another contract.
    spreads = job.options.kind == "cds" or any(
        h.field and h.field.name == "spread" for h in headings
    )
    by_date = _BY_DATE if spreads else (*_BY_DATE, "currency")
    tracks = []
    for own, positions in groups.items():
        name, *aliases = labels[own]
        if shared[name] > 1:
            name, aliases = f"{name} {own}", [own]
            job.note("securities that share a ticker, told apart by their numbers", name)
        elif identity != names[0] and len(set(texts[names[0]][positions]) - {""}) > 1:
            job.note("securities that changed their name, read under the latest", name)
        positions, facts = _one_variant(positions, qualifiers, by_date, whole, name)
        for source, rank in sources:
            kept = positions if rank is None else rank[positions][rank[positions] >= 0]
            if len(kept):
                tracks.append(
                    Track(source, kept, source.heading.field, name, tuple(aliases), facts)
                )
    return tracks


def _heads_runs(names: np.ndarray, days: np.ndarray) -> bool:
    """Whether each name stands once, above a run of rows whose dates go one way."""
    given = names[names != ""]
    steps = np.sign(np.diff(days).astype(int))[names[1:] == ""]
    return names[0] != "" and len(set(given)) == len(given) and abs(steps.sum()) == len(steps)


def _sources(
    layout: Layout, headings: list[Heading], whole: Source
) -> list[tuple[Source, np.ndarray | None]]:
    """A source for each column, or for each item with the table's rows' positions in it."""
    column = item_column(layout)
    values = [heading for heading in headings if heading.field == VALUE]
    if column is None or len(values) != 1:
        return [(replace(whole, heading=heading), None) for heading in headings]
    items, sources = _text(layout, column, whole.rows), []
    for item in pd.unique(items):
        own = items == item
        filed = None if whole.filed is None else whole.filed[own]
        heading = heading_of(values[0].column, item)
        heading = replace(heading, unit_text=heading.unit_text or values[0].unit_text)
        source = Source(layout, heading, whole.rows[own], whole.days[own], whole.job, filed)
        sources.append((source, np.where(own, np.cumsum(own) - 1, -1)))
    return list(sources)


def _one_variant(
    positions: np.ndarray,
    qualifiers: dict[str, np.ndarray],
    by_date: tuple[str, ...],
    whole: Source,
    name: str,
) -> tuple[np.ndarray, dict[str, str]]:
    """Markit has a row for each tenor, tier, currency and clause; Compustat two for a bank."""
    facts, days, job = {}, whole.days, whole.job
    preferences = {**_PREFERRED, "currency": (key(job.settings.general.currency),)}
    for qualifier in filter(qualifiers.__contains__, _PREFERRED):
        texts = qualifiers[qualifier][positions]
        common = [text for text, _ in Counter(texts).most_common() if text]
        order = [*preferences[qualifier], *map(key, common), ""]
        places = {text: order.index(key(text)) for text in ["", *common]}
        facts[qualifier] = best = min(common, key=places.__getitem__, default="")
        if len(common) == 1 and (texts != "").all():
            continue
        rank = pd.Series(texts).map(places)
        kept = (rank == rank.groupby(days[positions]).transform("min")).to_numpy()
        if qualifier not in by_date:
            kept = kept & rank.isin([places[best], places[""]]).to_numpy()
        job.drop(f"of another {qualifier.replace('_', ' ')} than {best}", name, (~kept).sum())
        positions = positions[kept]
    return positions, facts
