"""What FpML and ORE call each calendar."""

from engine.spec.market.calendars import CALENDAR_NAMES

# FpML's business centres, then ORE's codes of country, currency and exchange, and its older names.
_SYNONYMS = {
    "none": "NullCalendar, Null",
    "weekends": "WeekendsOnly, Weekends only",
    "TARGET": "EUTA, TGT, EUR",
    "Amsterdam": "NLAM, NL, NLD, NGL",
    "Athens": "GRAT, GR, GRC, Greece",
    "Auckland": "NZAU",
    "Auckland+Wellington": "NZBD",
    "Bangkok": "THBA, TH, THA, THB",
    "Beijing": "CNBE, CNSH, CN-IB",
    "Bogota": "COBO, CO, COL, COP",
    "Bratislava": "SKBR",
    "Brussels": "BEBR, BE, BEL, BEF, Belgium",
    "Bucharest": "ROBU, RO, ROU, RON",
    "Budapest": "HUBU, HU, HUN, HUF",
    "Buenos Aires": "ARBA, AR, ARG, ARS",
    "Copenhagen": "DKCO, DK, DNK, DKK, DEN, Denmark",
    "Frankfurt": "DEFR, DE, DEU, FRA",
    "Helsinki": "FIHE, FI, FIN",
    "Hong Kong": "HKHK, HK, HKG, HKD",
    "Istanbul": "TRIS, TRAN, TR, TUR, TRY",
    "Jakarta": "IDJA, ID, IDN, IDR, XIDX, XJKT",
    "Johannesburg": "ZAJO, ZA, ZAF, ZAR, SA",
    "Kuala Lumpur": "MYKL, MY, MYS, MYR",
    "Kyiv": "UAKI, UA, UKR, UAH",
    "London": "GBLO, GB, GBR, GBP, UK, LNB, XLON, XLME, UK settlement, London stock exchange",
    "Luxembourg": "LULU, LU, LUX, LUF",
    "Madrid": "ESMA, ES, ESP, Spain",
    "Manila": "PHMA, PH, PHL, PHP",
    "Mexico City": "MXMC, MX, MEX, MXN",
    "Milan": "ITMI, ITRO, IT, ITA, ITL",
    "Moscow": "RUMO, RU, RUS, RUB",
    "Mumbai": "INMU, IN, IND, INR",
    "New York": "USNY, USCH, USLA, USSF, USBO, USDC, US-FED, Federal Reserve Bankwire System",
    "Oslo": "NOOS, NO, NOR, NOK, Norway",
    "Paris": "FRPA, FR, FRF",
    "Prague": "CZPR, CZ, CZE, CZK",
    "Reykjavik": "ISRE, IS, ISL, ISK",
    "Riyadh": "SARI, SAU, SAR",
    "Santiago": "CLSA, CL, CHL, CLP",
    "Sao Paulo": "BRBD, BRSP, BR, BRA, BRL",
    "Seoul": "KRSE, KR, KOR, KRW",
    "Shanghai": "CN, CHN, CNY, CNH, XSHG",
    "Singapore": "SGSI, SG, SGP, SGD",
    "Stockholm": "SEST, SE, SWE, SEK, SS, Sweden",
    "Sydney": "AUSY, AU, AUS, AUD, SYB, Australia",
    "Taipei": "TWTA, TW, TWN, TWD",
    "Tel Aviv": "ILTA, Telbor",
    "Tokyo": "JPTO, JP, JPN, JPY, TKB, Japan",
    "Toronto": "CATO, CA, CAN, CAD, TRB, Canada",
    "Vienna": "ATVI, AT, AUT, ATS, Austria",
    "Warsaw": "PLWA, PL, POL, PLN",
    "Wellington": "NZWE, NZ, NZL, NZD",
    "Zurich": "CHZU, CH, CHE, CHF, ZUB, Switzerland",
    "US SOFR": "US-SOFR, SOFR fixing calendar",
    "US government bonds": "USGS, US-GOV",
    "US settlement": "US, USA, USD, US-SET, NYB",
    "B3": "BVMF",
    "Eurex": "ECAG",
    "KRX": "XKRX",
    "NYSE": "US-NYSE, XNYS, New York stock exchange",
    "TASE": "IL, ISR, ILS, XTAE",
    "TSX": "XTSE",
    "Xetra": "XETR, XFRA",
}
_CALENDARS = {name.casefold(): name for name in CALENDAR_NAMES} | {
    synonym.casefold(): name for name, synonyms in _SYNONYMS.items() for synonym in synonyms.split(", ")
}


def calendar_of(name: str) -> str | None:
    """Our calendar for one of ORE's names or one of FpML's business centres."""
    return _CALENDARS.get(name.strip().casefold())
