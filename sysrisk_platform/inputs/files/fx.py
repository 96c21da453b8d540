"""Exchange rates, each with its direction of quotation."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from sysrisk_platform.countries import major
from sysrisk_platform.declarations import InputError

from .currencies import is_currency, size_of
from .job import Job, listed
from .rates import at_period_ends
from .series import Series
from .tracks import Track

RATE_FIELDS = ("close", "quote", "value", "adjusted")

# The Federal Reserve's own letters: CH is China, and SF South Africa.
_FED_CODES = dict(
    re.findall(
        r"(\w+):(\w+)",
        "US:USD EU:EUR UK:GBP AL:AUD NZ:NZD BZ:BRL CA:CAD CH:CNY DN:DKK HK:HKD IN:INR JA:JPY "
        "JP:JPY KO:KRW MA:MYR MX:MXN NO:NOK SD:SEK SF:ZAR SI:SGD SL:LKR SZ:CHF TA:TWD TH:THB "
        "VE:VES VES:VES VZ:VES",
    )
)
_PRICED_IN_DOLLARS = ("EUR", "GBP", "AUD", "NZD")
_FEWEST_ECB_COLUMNS = 10
# Beyond this ratio of their sizes, the rate shows which of two currencies is the base.
_TELLING_RATIO = 4


class Pair(NamedTuple):
    base: str
    quote: str
    certain: bool = True
    """False where people write it both ways round, as with `USD/EUR`."""


def pair_of(name: str) -> Pair | None:
    """From a vendor's code for a rate, or its two currencies."""
    name, pair = name.strip().upper(), None
    if fred := re.fullmatch(r"[DA]?EX(\w\w)(\w\w)(?:_\d{8})?", name):
        pair = Pair(_FED_CODES.get(fred[2], ""), _FED_CODES.get(fred[1], ""))
    elif h10 := re.fullmatch(r"(?:H10/H10/)?RXI(\$US)?_N\.\w+\.(\w+)", name):
        other = _FED_CODES.get(h10[2], "")
        pair = Pair(other, "USD") if h10[1] else Pair("USD", other)
    elif ecb := re.fullmatch(r"EXR\.\w\.(\w{3})\.(\w{3})\.SP00\.\w", name):
        pair = Pair(ecb[2], ecb[1])
    elif coded := re.fullmatch(r"(\w{3})(\w{3})?(=X|=R?|(?: \w{3,4})? CURNCY)", name):
        # Alone, a currency is priced per dollar; Reuters and Bloomberg turn four of them round.
        turned = coded[3] != "=X" and coded[1] in _PRICED_IN_DOLLARS
        alone = (coded[1], "USD") if turned else ("USD", coded[1])
        pair = Pair(coded[1], coded[2]) if coded[2] else Pair(*alone)
    elif spelt := re.fullmatch(r"(\w{3})[ _]PER[ _](\w{3})", name):
        pair = Pair(spelt[2], spelt[1])
    elif plain := re.fullmatch(r"([A-Z]{3})[/_ .-]?([A-Z]{3})", name):
        pair = Pair(plain[1], plain[2], certain=False)
    return pair if pair and pair.base != pair.quote and all(map(is_currency, pair[:2])) else None


def are_ecb_rates(names: Iterable[str], job: Job) -> bool:
    """The ECB heads each column with a currency, and never says that the base is the euro."""
    names = set(names)
    codes = set(filter(is_currency, names))
    by_name = job.stem.lower().startswith("eurofxref")
    many = "USD" in codes and len(codes) >= max(_FEWEST_ECB_COLUMNS, 0.7 * len(names))
    return "EUR" not in codes and bool(codes) and (by_name or many)


def fx_rows(tracks: list[Track], job: Job) -> pd.DataFrame | None:
    everyone: dict[str, Series] = {}
    for track in tracks:
        name = job.options.name or track.name
        everyone.setdefault(name, Series(name, job)).tracks.append(track)
    if job.options.name and len({track.name for track in tracks}) > 1:
        raise InputError("--name names a single pair; leave it out, or choose one with --column")
    pairs = _pairs(everyone, job)
    rates = {name: _rates(everyone[name]) for name in pairs}
    if empty := [name for name, values in rates.items() if values is None or values.empty]:
        job.note("rates with no values left out", *empty)
    known = {name: values for name, values in rates.items() if values is not None and len(values)}
    found: dict[tuple[str, str], pd.Series] = {}
    for name, (base, quote, _) in _the_right_way_round(pairs, known, job).items():
        if (base, quote) in found:
            raise InputError(f"it quotes {quote} per {base} twice; choose one with --column")
        found[base, quote] = known[name]
        job.note("direction, by the last rate", f"1 {base} = {known[name].iloc[-1]:.6g} {quote}")
    if not found:
        return None
    rows = pd.concat(found, names=["base", "quote", "date"]).reset_index(name="rate")
    return rows[["date", "base", "quote", "rate"]]


def _rates(series: Series) -> pd.Series | None:
    rates = series.first(*RATE_FIELDS)
    if rates is None:
        bid, ask = series.first("bid"), series.first("ask")
        if bid is None or ask is None:
            return None
        rates = ((bid + ask) / 2).dropna()
    series.count_gaps(rates)
    return at_period_ends(series, series.positive(rates, "rate"))


def _pairs(everyone: dict[str, Series], job: Job) -> dict[str, Pair]:
    pairs = {}
    for name, series in everyone.items():
        aliases = [name, *(alias for track in series.tracks for alias in track.aliases)]
        if pair := next(filter(None, map(pair_of, aliases)), None):
            pairs[name] = pair
    if bare := [name for name in everyone if name not in pairs and is_currency(name.upper())]:
        base = _base({name.upper(): everyone[name] for name in bare}, job)
        pairs |= {n: Pair(base, n.upper(), certain=False) for n in bare if n.upper() != base}
    others = [name for name in everyone if name not in pairs]
    if not pairs:
        raise InputError(
            f"nothing says which currencies {listed(repr(n) for n in others if n) or 'it'} "
            "relates. Head each column as EURUSD, for dollars per euro; for a single column, "
            "pass --name EURUSD"
        )
    if others:
        job.note("left out, as they name no pair of currencies", *others)
    return pairs


def _base(columns: dict[str, Series], job: Job) -> str:
    """For columns headed by one currency each."""
    if job.currency:
        return major(job.currency)
    for code, series in columns.items():
        if all((track.values == 1).all() for track in series.tracks):
            return code
    # Columns cut from the ECB's file look like those against any other base.
    in_euros = job.settings.general.currency.upper() == "EUR" and "EUR" not in columns
    if in_euros or are_ecb_rates(columns, job):
        return "EUR"
    raise InputError(
        f"nothing says what {listed(columns)} are quoted against. Name the currency of which they "
        "price one unit, as in --currency EUR"
    )


def _the_right_way_round(
    pairs: dict[str, Pair], rates: dict[str, pd.Series], job: Job
) -> dict[str, Pair]:
    """`JPY/USD` at 150 is yen per dollar. One file writes all its pairs the same way."""
    turned = {}
    for name, values in rates.items():
        base, quote = size_of(pairs[name].base), size_of(pairs[name].quote)
        if base and quote and max(base / quote, quote / base) > _TELLING_RATIO:
            turned[name] = bool(np.log(values.median()) * np.log(quote / base) < 0)
    unsure = [name for name in rates if not pairs[name].certain]
    shown = {turned[name] for name in unsure if name in turned}
    if len(shown) > 1 and (open_ := [name for name in unsure if name not in turned]):
        raise InputError(
            f"its rates are quoted both ways round, so the direction of {listed(open_)} is "
            "unknown; head each such column with its direction, as in `USD per EUR`"
        )
    found = {name: pairs[name] for name in rates}
    for name in unsure:
        if turned.get(name, shown == {True}):
            found[name] = Pair(pairs[name].quote, pairs[name].base)
            job.note("turned round, as the size of the rates shows", name)
    return found
