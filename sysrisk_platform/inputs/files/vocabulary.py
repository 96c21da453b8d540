"""What vendors call things, in their languages. Case, accents and punctuation do not count."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple


@lru_cache(maxsize=2**16)
def key(label: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", label).casefold()))


def words(text: str) -> frozenset[str]:
    return frozenset(map(key, text.split(",")))


def _ranked(*tiers: str) -> dict[str, int]:
    return {word: rank for rank, tier in enumerate(tiers) for word in words(tier)}


def _meanings(**spellings: str) -> dict[str, str]:
    return {word: meaning for meaning, text in spellings.items() for word in words(text)}


TICKER = re.compile(r"[\^.]?[A-Z0-9][A-Z0-9.:=&_-]{0,15}")


class Field(NamedTuple):
    """What a column holds. Of several columns with one field, the lowest rank is read."""

    name: str
    rank: int = 0


_FIELD_TIERS = {
    "adjusted": (
        "total return index, tot return ind, ri, tot_return_index_gross_dvds,"
        "tot_return_index_net_dvds",
        "adj close, adjusted close, adjusted, adj price, adjusted price, close adj, close adjusted,"
        "adj close price, adjusted close price, adjusted closing price, price adj, adj prc,"
        "cierre ajustado, clôture ajustée, cours de clôture ajusté, ber. schluss, adj. schluss,"
        "adjprcwd, bereinigter schlusskurs, chiusura aggiustata, fechamento ajustado, 調整後終値",
    ),
    "total_return": (
        "ret, dlyret, mthret, total return, tr.totalreturn1d, daily total return,"
        "day_to_day_tot_return_gross_dvds, dretwd",
        "return, returns, daily return, simple return, rendite, rendement",
    ),
    "log_return": ("log return, log returns, log ret",),
    "price_return": ("retx, dlyretx, mthretx",),
    "crsp_price": ("prc, dlyprc, mthprc",),
    "close": (
        "close, price, prices, close/last, closing price, close price, price close, closing,"
        "share price, stock price, dlyclose, prccd, p, tr.priceclose, tr.closeprice, trade close,"
        "official close, index level, index value, price index, pi, schluss, schlusskurs, kurs,"
        "zuletzt, clôture, cours, cours de clôture, dernier, fermer, cierre, cerrar, precio,"
        "último, chiusura, prezzo, fechamento, preço, zamknięcie, ostatnio, slot, slotkoers, koers,"
        "laatste, stängningskurs, senaste, şimdi, цена, закрытие, 收盘, 收盘价, 收市,"
        "收盤價, 終値, 종가, clsprc, clspric, close_price, prc_close, closeprc",
    ),
    "quote": (
        "px_last, last price, last, trdprc_1, último preço, último precio, dernier prix,"
        "letzter kurs, letzter preis, ultimo prezzo",
        "px_mid, mid, mid price, mid price close",
    ),
    "bid": ("bid, px_bid, dlybid, bid price, bid close, closing bid, pb, price bid, geld",),
    "ask": ("ask, px_ask, dlyask, ask price, ask close, closing ask, offer, pa, price ask, brief",),
    "price_factor": ("cfacpr, dlycumfacpr, ajexdi",),
    "return_factor": ("trfd",),
    "index_level": ("spindx",),
    "index_return": ("sprtrn", "vwretd"),
    "market_cap": (
        "market cap, market caps, market capitalization, market capitalisation, mkt cap, mcap, cap,"
        "capitalization, capitalisation, market value, market equity, mv, mvc, cur_mkt_cap, dlycap,"
        "mthcap, company market cap, company market capitalization, tr.companymarketcap,"
        "tr.companymarketcapitalization,"
        "marktkapitalisierung, marktwert, börsenwert, capitalisation boursière, capitalización,"
        "capitalizzazione, valor de mercado, 总市值, 時価総額, dsmvtll, total_mv",
    ),
    "period_cap": ("historical_market_cap, mkvaltq, mkvalt",),
    "shares": (
        "shrout, cshoc, eqy_sh_out, nosh, number of shares, shares outstanding, shares,"
        "outstanding shares, common shares outstanding",
    ),
    "assets": (
        "assets, total assets, atq, bs_tot_asset, wc02999, dwta, bhck2170, total assets reported,"
        "tr.totalassets, tr.totalassetsreported, bilanzsumme, aktiva, total actif, actif, activos,"
        "activo total, totale attivo, ativo total, активы, 总资产, 総資産,"
        "rcfd2170, a001000000, 资产总计",
        "at, lseq, asset, rcon2170, bhsp2170",
    ),
    "liabilities": (
        "liabilities, total liabilities, total liab, ltq, bs_tot_liab2, wc03351, bhck2948,"
        "total liabilities net minority interest, tr.totalliabilities, book liabilities,"
        "verbindlichkeiten, fremdkapital, dettes, pasivos, passività, обязательства, 总负债,"
        "rcfd2948, a002000000, 负债合计",
        "lt, liab, rcon2948",
    ),
    "all_equity": (
        "total equity, teqq, teq, total equity gross minority interest, bhckg105,"
        "rcfdg105, eqtot, a003000000",
    ),
    "book_equity": (
        "book equity, equity, shareholders equity, stockholders equity, total shareholders equity,"
        "total stockholders equity, total stockholder equity, book value of equity, seqq, wc03995,"
        "bhck3210, eigenkapital, capitaux propres, fonds propres, patrimonio neto,"
        "patrimonio netto, patrimônio líquido, капитал, 股东权益",
        "ceqq, ceq, tot_common_eqy, common equity, common stock equity, wc03501, dwse, book value,"
        "common shareholders equity, eq, rcfd3210, rcon3210, bhsp3210, total common equity,"
        "shareholders funds",
    ),
    "separate_accounts": ("separate accounts, separate account, separate account liabilities",),
    "spread": (
        "spread, spreads, cds, cds spread, spread 5y, 5y spread, cds 5y, 5y cds, 5y, par spread,"
        "mid spread, spread mid, mid spread close, cds prem. mid, sm, par spread mid, px5",
        "conv spread, conventional spread",
    ),
    "volume": (
        "volume, volumes, vol, px_volume, dlyvol, mthvol, cshtrd, vo, turnover by volume,"
        "tr.volume, acvol_uns, total volume, trading volume, share volume, shares traded,"
        "volumen, wolumen, объем, 出来高, 거래량, dnshrtrd, tottrdqty, ttltradgvol,"
        "ttl_trd_qnty, total traded quantity, no. of shares, no_of_shrs",
    ),
    "traded_value": (
        "traded value, value traded, dollar volume, money traded, trading value, dlyprcvol,"
        "turnover by value, dnvaltrd",
        "turnover",
    ),
    "value": (
        "value, values, obs_value, observation, level, rate, exchange rate, fx rate, wert,"
        " valeur, valor, valore, значение",
    ),
    "other": (
        "open, high, low, change, change %, chg, pct change, dividends,"
        "dividend, stock splits, capital gains, open int, vwap, adj open, adj high,"
        "adj low, adj volume, open price, high price, low price, price open, price high, price low,"
        "px_open, px_high, px_low, bidlo, askhi, openprc, cfacshr, dlret, dlprc, po,"
        "ltp, prev close, previous close, opnprc, hiprc, loprc, dsmvosd, 52w h, 52w l,"
        "no of trades, ph, pl, cds prem. bid, cds prem. ask, bid spread, ask spread,"
        "bid spread close, ask spread close, recovery, eröffnung, hoch, tief, ouverture,"
        "plus haut, plus bas, apertura, abertura, máximo, mínimo, otwarcie, najwyższy, najniższy",
    ),
}
_SIDE_NAMES = ("other", "volume", "traded_value")
FIELDS = {
    word: Field(name, rank)
    for name, tiers in _FIELD_TIERS.items()
    for word, rank in _ranked(*tiers).items()
}
FIELD_SPELLINGS = frozenset(
    word.strip() for tiers in _FIELD_TIERS.values() for tier in tiers for word in tier.split(",")
)
"""With their accents, which tell one Latin code page from another."""
VALUE, OTHER = Field("value"), Field("other")
SHARE_VOLUMES = {w for w, field in FIELDS.items() if field.name == "volume"} - words(
    "volume, volumes"
)
"""These always count shares; a plain `volume` with no price beside it is money."""
SIDE_FIELDS = frozenset(field for field in FIELDS.values() if field.name in _SIDE_NAMES)
"""Those that stand beside a price, and do not show by themselves what a table holds."""

MAY_BE_NAMES = words(
    "p, pi, pa, pb, ri, sm, mv, mvc, at, lt, cap, mcap, ret, prc, bid, ask, mid, last, cds, teq,"
    "ceq, slot, geld, brief, offer, rate, level, nosh, shares, 5y, eq, asset, ltp"
)
"""Field words that are also tickers or series. One of them among names is a name."""

_US_FILINGS = ",".join(
    f"{form}{item}"
    for form in ("bhck", "bhsp", "rcfd", "rcon")
    for item in ("2170", "2948", "3210", "g105")
)
TABLE_UNITS = {"repdte": "thousands"}
"""Headers that show whose table it is, and so the scale of its money."""
VENDOR_UNITS = _meanings(
    units="cshoc, dlyprcvol, dnvaltrd, a001000000, a002000000, a003000000",
    thousands="vo, turnover by volume, shrout, nosh, dlycap, mthcap, wc02999, wc03351, wc03501,"
    f"wc03995, dwta, dwse, dsmvtll, {_US_FILINGS}",
    millions="atq, ltq, ceqq, seqq, teqq, lseq, mkvaltq, mkvalt, eqy_sh_out",
    decimal="ret, retx, dlyret, dlyretx, mthret, mthretx, sprtrn, vwretd, dretwd",
    percent="day_to_day_tot_return_gross_dvds, tr.totalreturn1d",
)
VENDOR_CURRENCIES = _meanings(
    USD=f"dlyprc, mthprc, dlycap, mthcap, {_US_FILINGS}",
)
MARKIT_SPREADS = words("spread5y, parspread, convspread")

DATES = _ranked(
    "period end, period end date, period ending, datadate, fiscal date ending, balance sheet date,"
    "rssd9999, repdte, stichtag, accper, reporting period end date, rcon9999, fiscal period end",
    "date, dates, dlycaldt, mthcaldt, caldt, observation date, trade date,"
    "trading date, trading day, business date, price date, as of date, as of, exchange date,"
    "effective date, datum, data, datas, fecha, tarih, dato, päivämäärä, дата, 日期, 交易日期,"
    "日付, 年月日, 날짜, 일자, trddt, traddt, dtyyyymmdd, dtyymmdd, date1",
    "time period, timestamp, datetime, report date, end date, yyyymmdd, dt",
    "time, day, tag, jour, period, période, periodo, quarter, quartal, trimestre, datacqtr, month,"
    "monat, mois, week",
    "year, jahr, année, año, anno",
)
FILING_DATES = _ranked(
    "available on, available, available date",
    "filed, filing date, date filed, filed on, filling date, accepted date",
    "rdq, announcement_dt, announcement date, published, publication date, release date, annodt,"
    "ann_date, f_ann_date, declare date",
)
FILING_WORDS = re.compile(r"fil(ed|ing)|publi(sh|cat)|announc|releas|submi[st]|veroffentl")
MACRO_HEADERS = words("observation date, time period, obs_value, series, series id")

_NUMBERINGS = "rssd9001, idrssd, rssd id, id_rssd, rssd, cert, fed_rssd, stkcd, lei, bvd id number"
NAMES = _ranked(
    "ticker, tickers, tic, symbol, symbols, ticker symbol, ric, #ric, series, series id,"
    "series key, security, instrument, trading symbol, symbole, símbolo, kürzel, тикер, 代码,"
    "tckrsymb, ts_code",
    "bank, key, code, mnemonic, stock, series code, series name, firm, entity, issuer, banque,"
    "asset",
    "name, company, company name, comnam, conm, issuernm, securitynm, short name, institution,"
    "institut, unternehmen, nom, nombre, nome, variable, indicator, index,"
    "company name latin alphabet, bank name, namefull, legal name, entity name",
    "permno, gvkey, isin, cusip, sedol, redcode, cik, id," + _NUMBERINGS,
    "rssd9017, rssd9010",
)
NUMBERED_BY = words(_NUMBERINGS)
"""Such a column identifies its rows even where no number occurs twice."""
ID_ENDINGS = re.compile(
    r"(stock|firm|bank|company|entity|sec|security|issuer|share)(id|no|code|nr)"
)
PERMANENT_IDS = _ranked("permno", "gvkey", "rssd9001, idrssd, cert")
ITEM_COLUMNS = words("field, item, variable, measure, attribute, metric, concept, datatype")

QUALIFIERS = _meanings(
    tenor="tenor, maturity, term",
    seniority="tier, seniority",
    currency="ccy, currency, curcdq, curcd, curcdd, crncy, reported currency, currency code,"
    "währung, devise, divisa, moeda, valuta, original currency",
    clause="docclause, restructuring",
    industry_format="indfmt",
    data_format="datafmt",
    consolidation="consol",
    issue="iid",
    board="board, sctysrs",
    statement="typrep",
    unit="unit, units, scale, einheit",
)

NAME_CAPTIONS = words(
    "ticker, tickers, symbol, symbols, code, ric, security, series id, instrument, mnemonic"
)
UNIT_CAPTIONS = words("unit, units, currency, curr, ccy, scale, einheit, währung, devise")
REMARK_CAPTIONS = words(
    "start, end, start date, end date, from, to, frequency, period, periodicity, source,"
    "multiplier, exported, updated, last updated, created, tenor, data inicial, data final,"
    "date de début, date de fin, startdatum, enddatum, fecha inicial, fecha final, pricing source"
)
SUMMARY_ROWS = re.compile(
    r"(grand|sub)?total|sum|average|avg|mean|median|min|max|highest|lowest|std|count|gesamt"
    r"|mittelwert|durchschnitt|somme|moyenne|promedio"
)
SUMMARY_COLUMNS = words("total, sum, average, mean, median")
CALENDAR_PARTS = _meanings(
    year="year, jahr, année, año, anno",
    quarter="quarter, qtr, quartal, trimestre",
    month="month, monat, mois, mes",
    day="day, tag, jour, día",
    other="week, weekday",
)

SHEET_KINDS = _meanings(
    prices="prices, price, shares, share prices, stock prices, returns, kurse",
    market="market, markets, market index, indices, benchmark",
    market_caps="market caps, market cap, caps, capitalizations, capitalisations,"
    "market capitalization, market capitalizations, market capitalisation, market values",
    balance_sheets="balance sheets, balance sheet, assets, total assets, equity, book equity,"
    "total equity, shareholders equity,"
    "liabilities, total liabilities, separate accounts",
    cds="cds, cds spreads",
    macro="macro, state variables",
    groups="groups, bank groups",
    crises="crises",
    volumes="volumes, volume, traded value, value traded, turnover",
    fx="fx, fx rates, exchange rates, exchange rate",
)

# Where a file has two codes for one series, the earlier one here takes the name.
FRED_SERIES = {
    "VIXCLS": "vix",
    "DTB3": "tbill_3m",
    "DGS3MO": "tbill_3m",
    "WTB3MS": "tbill_3m",
    "TB3MS": "tbill_3m",
    "T10Y3M": "term_spread",
    "T10Y3MM": "term_spread",
    "BAA10Y": "credit_spread",
    "BAA10YM": "credit_spread",
    "DFF": "fed_funds",
    "EFFR": "fed_funds",
    "FEDFUNDS": "fed_funds",
    "STLFSI4": "stress_index",
    "STLFSI3": "stress_index",
    "STLFSI2": "stress_index",
    "STLFSI": "stress_index",
    "DGS1": "risk_free",
}
OTHER_SERIES = {
    "VIX Index": "vix",
    "CBOE Volatility Index": "vix",
    "CBOEVIX": "vix",
    "FFR": "fed_funds",
    "RIFSPFF_N.B": "fed_funds",
    "RIFSPFF_N.D": "fed_funds",
    "RIFSGFSM03_N.B": "tbill_3m",
    "RIFLGFCM03_N.B": "tbill_3m",
    "RIFLGFCY01_N.B": "risk_free",
}
FRED_CODE = re.compile(
    r"DGS\d+(MO)?|DTB\d\w*|T\d+Y\w+|BAML\w+|DCP[FN]\dM|D[AB]AA|[AB]AA10Y|TEDRATE", re.IGNORECASE
)

MARKET_INDICES = words(
    "sp500, s&p 500, gspc, spx, s&pcomp, djia, dji, ixic, nasdaqcom, ndx, bkx, stoxx50e, sx5e,"
    "sxxp, sx7e, sx7p, stoxx 600, euro stoxx 50, ftse, ftse 100, ukx, gdaxi, dax, fchi, cac 40,"
    "n225, nky, nikkei 225, topix, msci world, acwi, market, market index, index, benchmark"
)
CREDIT_INDEX_NAMES = {
    "CDX": re.compile(r"cdx|cd[xs](na)?ig(cdsi|gen|5y|corp|index)*"),
    "ITRAXX": re.compile(r"itraxx|(itraxx|itrx)(europe|eur|main)+(cdsi|gen|5y|corp|index)*"),
}

MISSING = frozenset(
    (
        *("", ".", "..", "...", "-", "--", "---", "\u2013", "\u2014", ":", "?", "*", "nd", "nc"),
        *("na", "n/a", "n.a.", "n.a", "nan", "nat", "null", "none", "nil", "<na>", "\\n", "n/d"),
        *("n.d.", "nm", "n.m.", "k.a.", "b/d", "missing", "no data", "$-", "$ -", "loading..."),
    )
)
# Spreadsheet errors in any language, Datastream's errors, and SAS's missing values.
MISSING_PATTERN = re.compile(r"#[^\d#].*|\$\$er.*|\.[a-z]|@na|retrieving.*|unable to .*")

MONTHS = (
    "january february march april may june july august september october november december",
    "januar februar märz april mai juni juli august september oktober november dezember",
    "jänner feber mrz april mai juni juli august september oktober november dezember",
    "janvier février mars avril mai juin juillet août septembre octobre novembre décembre",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "gennaio febbraio marzo aprile maggio giugno luglio agosto settembre ottobre novembre dicembre",
    "janeiro fevereiro março abril maio junho julho agosto setembro outubro novembro dezembro",
    "januari februari maart april mei juni juli augustus september oktober november december",
    "januari februari mrt april maj juni juli augusti september oktober november december",
    "stycznia lutego marca kwietnia maja czerwca lipca sierpnia września października listopada "
    "grudnia",
    "января февраля марта апреля мая июня июля августа сентября октября ноября декабря",
)
