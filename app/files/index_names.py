"""What ISDA, FpML, ORE, Bloomberg and desks call each built-in index."""

import re
from collections import Counter
from collections.abc import Iterator
from functools import cache

from app.files.headers import squashed
from engine.spec.dates import months_and_days
from engine.spec.market.indices import BUILT_IN_INDICES

_OVERNIGHT = {
    "EUR-ESTR": "ESTER, EUR-ESTER, ESTRON, EuroSTR, EUR-EuroSTR, EUROSTR=",
    "USD-SOFR": "SOFRRATE, USDSOFR=",
    "USD-FedFunds": "USD-Federal Funds, Federal Funds, USD-FED-FUND, EFFR, USD-EFFR, FEDL01",
    "GBP-SONIA": "SONIO/N, SONIAOSR=, GBP-WMBA-SONIA",
    "JPY-TONA": "MUTKCALM, TONAR, JPY-TONAR",
    "CHF-SARON": "SRFXON3",
    "CAD-CORRA": "CAONREPO",
    "AUD-AONIA": "RBACOR",
    "NZD-OCR": "NZD-NZIONA, NZIONA, NZOCRS",
    "SEK-SIOR": "SEK-STINA",
    "DKK-DKKOIS": "DKK-TNR, DKK-Tom Next, DKK-CITA",
    "SGD-SORA": "SIBCSORA",
    "INR-MIBOROIS": "INR-MIBOR, INR-FBIL-MIBOR, INR-OMIBOR, MIBOR, IN00O/N",
    "MXN-FTIIE": "MXIBTIEF, MXN-TIIE ON, MXN-TIIE-Fondeo, TIIE de Fondeo",
    "BRL-CDI": "BZDIOVRA",
    "CLP-CAMARA": "CLP-ICP, CLP-TNA, CL-CLICP-Bloomberg",
    "COP-IBR": "COP-OIBR, COOVIBR",
}
# ISDA's names for a daily rate that is averaged, or for one that is compounded only if the name goes on to say so.
_AVERAGED = {"EUR-EONIA-AVERAGE": "EUR-EONIA", "USD-Federal Funds-H.15": "USD-FedFunds"}
_COMPOUNDED = "", "Index", "Compound", "OIS Compound", "Compounded Index"
_TERM = {
    "USD-SOFR": "USD-SOFR CME Term, USD-TERM-SOFR, Term SOFR, CME Term SOFR",
    "GBP-SONIA": "GBP-SONIA ICE Term, GBP-SONIA Refinitiv Term, GBP-SONIA FTSE Term, Term SONIA",
    "JPY-TONAR": "JPY-TORF QUICK, JPY-TORF, TORF",
    "CAD-CORRA": "CAD-CORRA CanDeal TMX Term, Term CORRA",
    "JPY-TIBOR": "JPY-TIBOR-DTIBOR01, JPY-TIBOR-17096, JPY-TIBOR-17097, JPY-TIBOR-TIBM, JPY-TIBOR-JAPAN, JPY-DTIBOR",
    "JPY-EYTIBOR": "JPY-Euroyen TIBOR, JPY-TIBOR-ZTIBOR, JPY-TIBOR-EUROYEN, JPY-ZTIBOR",
    "CAD-CDOR": "CAD-BA-CDOR, CAD-BA",
    "AUD-BBSW": "AUD-BBR-BBSW, AUD-BBR-AUBBSW",
    "NZD-BKBM": "NZD-BBR-FRA, NZD-BKBM FRA, NZD-BBR",
    "SEK-STIBOR": "SEK-STIBOR-SIDE",
    "NOK-NIBOR": "NOK-NIBOR-NIBR, NOK-NIBOR-OIBOR",
    "DKK-CIBOR": "DKK-CIBOR-DKNA13, DKK-CIBOR2, DKK-CIBOR2-DKNA13",
    "PLN-WIBOR": "PLN-WIBOR-WIBO",
    "CZK-PRIBOR": "CZK-PRIBOR-PRBO",
    "RUB-MOSPRIME": "RUB-MOSPRIME-NFEA",
    "ILS-TELBOR": "ILS-TELBOR01",
    "SAR-SAIBOR": "SAR-SRIOR-SUAA",
    "ZAR-JIBAR": "ZAR-JIBAR-SAFEX",
    "HKD-HIBOR": "HKD-HIBOR-HKAB, HKD-HIBOR-HIBOR",
    "SGD-SOR": "SGD-SOR-VWAP",
    "CNY-REPOFIX": "CNY-CNREPOFIX=CFXS, CNY-CNREPOFIX, CNY-Fixing Repo Rate, CNY-REPO",
    "KRW-CD": "KRW-CD-KSDA, KRW-CD-3220",
    "MYR-KLIBOR": "MYR-KLIBOR-BNM",
    "MXN-TIIE": "MXN-TIIE-Banxico",
}
# Where a rate is read, which ISDA's older names go on to say.
_SOURCES = "", "BBA", "ICE", "ISDA", "Reuters", "Telerate", "Bloomberg", "BBA-Bloomberg", "Reference Banks"
# Bloomberg's, with a tenor's count and unit.
_TICKERS = {
    "EUR-EURIBOR": "EUR{:03}{}",
    "EUR-LIBOR": "EE{:04}{}",
    "USD-LIBOR": "US{:04}{}",
    "GBP-LIBOR": "BP{:04}{}",
    "JPY-LIBOR": "JY{:04}{}",
    "CHF-LIBOR": "SF{:04}{}",
    "USD-SOFR": "TSFR{}{}",
    "JPY-TIBOR": "TI{:04}{}",
    "CAD-CDOR": "CDOR{:02}",
    "NZD-BKBM": "NFIX{}FRA",
    "SEK-STIBOR": "STIB{}{}",
    "DKK-CIBOR": "CIBO{:02}{}",
    "PLN-WIBOR": "WIBR{}{}",
    "CZK-PRIBOR": "PRIB{:02}{}",
    "HUF-BUBOR": "BUBOR{:02}{}",
    "ZAR-JIBAR": "JIBA{}{}",
    "HKD-HIBOR": "HIHD{:02}{}",
    "SGD-SOR": "SORF{}{}",
    "MYR-KLIBOR": "KLIB{}{}",
}
_WITH_TENORS = {
    "KRW-CD-3M": "KWCDC, KRW-CD 91D",
    "MXN-TIIE-28D": "MXIBTIIE",
    "CNY-REPOFIX-7D": "CNRR007, FR007",
}
# Rates for a number of days are also known by the nearest months.
_OTHER_TENORS = {"KRW-CD-3M": "91D", "MXN-TIIE-28D": "1M", "MXN-TIIE-91D": "3M", "MXN-TIIE-182D": "6M"}


def _listed(table: dict[str, str], key: str) -> list[str]:
    return [squashed(name) for name in table[key].split(", ")] if key in table else []


def _tenors(name: str) -> set[str]:
    """Each way to write a term rate's."""
    tenors = {BUILT_IN_INDICES[name].floating_frequency, *_OTHER_TENORS.get(name, "").split()}
    for months, days in map(months_and_days, list(tenors)):
        tenors |= {f"{days}D", f"{days // 7}W"} if days else {"1Y"} if months == 12 else set()
    return {tenor.lower() for tenor in tenors}


def _stems(family: str) -> list[str]:
    """A term rate's names, less the tenor."""
    names = squashed(family), *_listed(_TERM, family)
    return [squashed(family[4:]), *(name + squashed(source) for name in names for source in _SOURCES)]


def _spellings(name: str) -> Iterator[str]:
    if BUILT_IN_INDICES[name].overnight:
        for stem in squashed(name), squashed(name[4:]), *_listed(_OVERNIGHT, name):
            yield from (stem + squashed(suffix) for suffix in _COMPOUNDED)
        for stem in (squashed(averaged) for averaged, index in _AVERAGED.items() if index == name):
            yield stem + "oiscompound"
        return
    family, _, own = name.rpartition("-")
    currency, rate, stems = family[:3].lower(), squashed(family[4:]), _stems(family)
    whole = _listed(_WITH_TENORS, name)
    if family in _TICKERS:
        whole.append(_TICKERS[family].format(int(own[:-1]), own[-1]).lower())
    for tenor in _tenors(name):
        whole += tenor + rate, tenor + currency + rate, currency + tenor + rate, rate + tenor + "d"
        whole += (tenor + synonym for synonym in _listed(_TERM, family))
        whole += (stem + tenor for stem in stems)
    yield from (spelling + suffix for spelling in whole for suffix in ("", "index"))


@cache
def _indices() -> dict[str, str]:
    """A spelling that two indices share, such as LIBOR 3M, names neither."""
    pairs = {(spelling, name) for name in BUILT_IN_INDICES for spelling in _spellings(name)}
    uses = Counter(spelling for spelling, _ in pairs)
    return {spelling: name for spelling, name in pairs if uses[spelling] == 1}


_AVERAGED_INDICES = {
    squashed(name + source): index for name, index in _AVERAGED.items() for source in ("", "Bloomberg")
}


def is_averaged(name: str) -> bool:
    """Whether the name itself says that the daily rate is averaged, not compounded."""
    return squashed(name) in _AVERAGED_INDICES


def index_of(name: str, tenor: str | None = None) -> str | None:
    """The built-in index of this name. A `tenor` completes a term rate's name, and an overnight rate ignores it."""
    text, period = squashed(name), re.sub(r"\s", "", tenor or "").lower()
    if re.search(r"[0-9][.,][0-9]", name):  # squashed, 1.2M would be 12M
        return None
    index = _AVERAGED_INDICES.get(text) or _indices().get(text)
    if index is None:
        index = _indices().get(text + period)
    if index is None or not period or BUILT_IN_INDICES[index].overnight:
        return index
    return index if period in _tenors(index) else None
