"""What column names mean, whatever their case, accents, punctuation or unit."""

import functools
import re
import unicodedata

from ...arguments import option
from ...errors import DataError
from ..log import listed

# A unit in brackets, a number before the name, or the tooltip that is pasted with Yahoo's header.
_DECORATION = re.compile(
    r"(?<=\S)\s*[(\[].*[)\]]|^\d+[a-z]?\.\s|(?<=close)\s*(?:adjusted )?close price adjusted.*"
)
_ADJUSTED = re.compile(r"(?P<negated>un|non|not)?(?:adj(?:usted)?|bereinigt(?:er)?|ajust(?:ado|e))")
_PERCENT_UNIT = re.compile(r"[(\[]\s*(?:in )?%\s*[)\]]|(?<![\d\s])\s*%$|^%")


def _words(text: str) -> frozenset[str]:
    return frozenset(unicodedata.normalize("NFKD", text).split())


# Names that always mean a column of dates, and names that may.
ONLY_DATE = _words(
    "date dates datum fecha datetime timestamp timestampms observationdate tradedate tradedt "
    "pricedate valuedate navdate businessdate asofdate caldt datadate timeperiod "
    "дата 日期 日付 날짜"
)
DATE = ONLY_DATE | _words(
    "data time day month year period tradingday dt ts opentime unix epoch yyyymm yyyymmdd zeit "
    "tag monat jahr week quarter t"
)
TIME = _words("time zeit uhrzeit heure hora")
SERIES = _words(
    "symbol ticker tic series seriesid seriesname variable permno gvkey isin cusip sedol ric "
    "secid asset instrument security stock code tscode"
)
ROW_NUMBER = _words("id no nr num row rowid rownames rownumber obs sno unnamed0") | {""}
TOTAL = _words(
    "total totals subtotal grandtotal sum summe gesamt totale totaal somme suma итого 合计 合計 "
    "average avg mean median mittelwert durchschnitt moyenne promedio media count n observations "
    "rows records min minimum lowest max maximum highest std stdev stddev sd standarddeviation"
)

# Names of a day's closing price, in order of preference.
CLOSES = (
    _words("adjclose adjusted"),  # `word` gives the first for any adjusted price.
    _words(
        "close closelast closeprice closingprice closing pxlast schluss schlusskurs cloture "
        "cierre chiusura fechamento zamkniecie 收盘 收盘价 收盤價 終値 종가 slotkoers prccd prccm "
        "pxclose closeprc coursdecloture"
    ),
    _words(
        "last lastprice price prices settle settlement nav zuletzt kurs dernier ultimo laatste цена"
    ),
    _words("unadjclose"),
)
CLOSE = frozenset().union(*CLOSES)
RETURN = _words("ret rets return returns logret logreturn logreturns dailyreturn rendite rf")
VOLUME = _words("volume vol adjvolume pxvolume volumen wolumen объем 成交量 出来高 거래량")
BAR = VOLUME | _words(
    "open high low openprice highprice lowprice adjopen adjhigh adjlow pxopen pxhigh pxlow eroffn "
    "eroffnung erster hoch tief ouv ouverture plushaut plusbas apertura maximo minimo massimo "
    "abertura maxima minima otwarcie najwyzszy najnizszy откр макс мин 开盘 最高 最低 开盘价 "
    "最高价 最低价 開盤價 最高價 最低價 始値 高値 安値 시가 고가 저가 hoog laag"
)
_OTHER_FIELDS = _words(
    "change chg pctchange changepercent dividend dividends stocksplits capitalgains openint "
    "openinterest vwap turnover trades marketcap prevclose bid ask 前收盘 涨跌额 涨跌幅 成交金额"
)
FIELD = CLOSE | RETURN | BAR | _OTHER_FIELDS
GENERIC = FIELD | _words("value values wert rate x")
UNIT = _words("usd eur gbp jpy chf cm kg m unit units percent pct points") | {""}


@functools.lru_cache(maxsize=4096)
def word(name: str) -> str:
    """A name as the lists above spell it: "adjclose" for "Adj. Close* (USD)"."""
    whole, bare = _letters(name.casefold()), _letters(_DECORATION.sub("", name.casefold()))
    for spelling in (whole, bare):
        mark = _ADJUSTED.search(spelling)
        if mark and spelling.replace(mark[0], "", 1) in CLOSE | {"prc"}:
            return "unadjclose" if mark["negated"] else "adjclose"
    return bare


def _letters(text: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text)))


def is_unit(cell: str) -> bool:
    """True for "USD", "%" and "(millions)"."""
    return word(cell) in UNIT or cell[0] in "(["


def has_percent_unit(name: str) -> bool:
    """True for "Return (%)" and "Change %", but not for "Top 10%"."""
    return "%" in name and bool(_PERCENT_UNIT.search(name))


def find_name(names: list[str], wanted: str) -> int | None:
    """The position of a name: spelt exactly, else in any letter case."""
    wanted = wanted.strip()
    if wanted in names:
        return names.index(wanted)
    folded = [name.casefold() for name in names]
    return folded.index(wanted.casefold()) if wanted.casefold() in folded else None


def require_names(names: list[str], wanted: list[str], holder: str, keyword: str) -> list[int]:
    """As `find_name`, for the columns, sheets or series that the option `keyword` asks for."""
    positions = [find_name(names, str(name)) for name in wanted]
    if absent := [repr(name) for name, at in zip(wanted, positions, strict=True) if at is None]:
        problem = f"{holder} has no {listed(absent)} for {option(keyword)}"
        raise DataError(f"{problem}. It has {listed(names, 12)}.")
    return [at for at in positions if at is not None]
