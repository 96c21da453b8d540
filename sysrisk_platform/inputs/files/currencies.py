"""The currency that a file states, and how large a number is plausible in it."""

import re
import unicodedata
from functools import lru_cache

from sysrisk_platform.countries import currency_code, major

from .units import COMMON_CURRENCIES

# ISO 4217, with the currencies that were withdrawn since 1999.
_CODES = frozenset(
    re.findall(
        r"\w+",
        """AED AFN ALL AMD ANG AOA ARS ATS AUD AWG AZN BAM BBD BDT BEF BGN BHD BIF BMD BND BOB BRL
        BSD BTN BWP BYN BYR BZD CAD CDF CHF CLP CNH CNY COP CRC CUP CVE CYP CZK DEM DJF DKK DOP DZD
        EEK EGP ERN ESP ETB EUR FIM FJD FRF GBP GEL GHS GIP GMD GNF GRD GTQ GYD HKD HNL HRK HTG HUF
        IDR IEP ILS INR IQD IRR ISK ITL JMD JOD JPY KES KGS KHR KMF KRW KWD KYD KZT LAK LBP LKR LRD
        LSL LTL LUF LVL LYD MAD MDL MGA MKD MMK MNT MOP MRU MTL MUR MVR MWK MXN MYR MZN NAD NGN NIO
        NLG NOK NPR NZD OMR PAB PEN PGK PHP PKR PLN PTE PYG QAR ROL RON RSD RUB RWF SAR SBD SCR SDG
        SEK SGD SIT SKK SLE SOS SRD SSP STN SYP SZL THB TJS TMT TND TOP TRL TRY TTD TWD TZS UAH UGX
        USD UYU UZS VEB VEF VES VND VUV WST XAF XCD XOF XPF YER ZAR ZMW ZWG ZWL""",
    )
)
_SIGNS = {
    r"us?\$|u\.?s\.?[ _]dollars?": "USD",
    r"hk\$": "HKD",
    r"c\$": "CAD",
    r"a\$": "AUD",
    r"r\$": "BRL",
    r"€|euros?|[mtk]eur": "EUR",
    r"[mk]usd": "USD",
    r"pence": "GBp",
    r"£|sterling": "GBP",
    r"rmb": "CNY",
    r"yen": "JPY",
    r"₹": "INR",
    r"₩": "KRW",
    r"₽": "RUB",
    r"₺": "TRY",
    r"zł": "PLN",
    r"kč": "CZK",
}
_SCALE = r"(?:mm|mn|m|bn|k)?"
_SIGN_FORMS = {
    re.compile(rf"(?<![a-z])(?:{sign}){_SCALE}(?![a-z])"): code for sign, code in _SIGNS.items()
}
_CODE = re.compile(rf"(?<![A-Za-z])([A-Za-z]{{3}}){_SCALE}(?![A-Za-z])")
_DATASTREAM = {"E": "EUR", "Y": "JPY", "SF": "CHF", "SK": "SEK", "DK": "DKK", "NK": "NOK"}

# Units to the dollar, to within a factor of three since 1999.
_SIZES = {
    1: "USD EUR GBP CHF CAD AUD NZD SGD",
    3: "BRL ILS MYR PLN RON SAR AED QAR",
    8: "CNY DKK HKD NOK SEK ZAR HRK",
    25: "CZK MXN TWD THB",
    60: "INR PHP RUB",
    110: "JPY ISK",
    270: "HUF",
    1100: "KRW CLP",
    12000: "IDR VND",
}
_SIZE_OF = {code: size for size, codes in _SIZES.items() for code in codes.split()}


def is_currency(code: str) -> bool:
    return code in _CODES


@lru_cache(maxsize=2**12)
def currency_in(text: str) -> str | None:
    """The one currency named in a cell or a unit, such as `EUR m`. A bare `$` names none."""
    text = unicodedata.normalize("NFKC", text).strip()
    found = {code for form, code in _SIGN_FORMS.items() if form.search(text.lower())}
    # In small letters, many codes are also words.
    words = [w for w in _CODE.findall(text) if w[:2].isupper() or w.lower() in COMMON_CURRENCIES]
    found |= {code for word in words if (code := currency_code(word)) and is_currency(major(code))}
    return found.pop() if len(found) == 1 else _DATASTREAM.get(text)


def currency_in_title(title: str) -> str | None:
    """Only as in "(EUR m)", "in USD" or "Currency: SEK": elsewhere a code may be a ticker."""
    phrases = re.findall(r"[(\[]([^()\[\]]*)[)\]]", title)
    leads = r"\b(?:in|en|em|currency|curr|ccy|währung|devise)\b[:, ]+(?:\w+ of )?"
    phrases += re.findall(rf"{leads}(\S+(?: dollars)?)", title, re.IGNORECASE)
    phrases += re.findall(r"(\S+) ?(?:thousand|million|billion)s?\b", title, re.IGNORECASE)
    # A code that is no common one is more likely the company's ticker.
    found = {code for code in map(currency_in, phrases) if code and size_of(code)}
    return found.pop() if len(found) == 1 else None


def size_of(code: str) -> int | None:
    """Roughly how many units a dollar buys; None for a currency that is rare or has collapsed."""
    return _SIZE_OF.get(major(code))
