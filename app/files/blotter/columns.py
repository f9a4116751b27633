"""A blotter's headings: the fields that they name, and those that bear on no price."""

import re
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain, repeat

from app.files.blotter.fields import BY_TYPE, LEG_TERMS
from app.files.headers import Column, Vocabulary, squashed
from app.files.sheets import Cell

_TRADE_WORDS = {
    "id": "trade id, trade, trade ref, trade reference, trade no, trade number, trade num, deal, deal id, deal number, "
    "deal no, deal ref, deal reference, contract id, contract number, contract no, transaction id, swap id, ref, "
    "reference, ticket, ticket number, ticket no, external id, external ref, uti, usi, unique trade identifier",
    "type": "product, product type, trade type, instrument, instrument type, deal type, product name, "
    "product subtype, sub product, sub type, typology",
    "position": "long/short, buy/sell, b/s, buy or sell, bought/sold",
    "expiry": "expiry date, expiration, expiration date, option expiry",
    "exercise_dates": "exercise, exercise date",
    "exercise_style": "style, option style, exercise type",
    "settlement": "settlement type, settlement method, delivery type",
    "strike": "strike rate, strike price",
    "option": "option type, call/put, put/call",
    "quantity": "qty, units",
    "name": "reference entity, ref entity, reference name",
    "desk_npv": "desk value, desk mtm",
    "fees.date": "fee date",
    "fees.amount": "fee, fee amount",
    "fees.currency": "fee currency, fee ccy",
    "premium.amount": "premium",
    "premium.currency": "premium ccy",
    "buy.currency": "buy ccy, bought currency, bought ccy, ccy bought, currency bought",
    "buy.amount": "buy amt, buy notional, bought amount, bought amt, amount bought",
    "sell.currency": "sell ccy, sold currency, sold ccy, ccy sold, currency sold",
    "sell.amount": "sell amt, sell notional, sold amount, sold amt, amount sold",
    "pair": "currency pair, ccy pair, fx pair",
    "fx_rate": "forward rate, fwd rate, outright rate, all-in rate, contract rate, exchange rate, deal rate",
    "counter_currency": "counter ccy, contra currency, contra ccy, quote currency, quote ccy, ccy 2, currency 2",
    "counter_amount": "contra amount, quote amount, amount 2, ccy 2 amount",
    "near.date": "near value date, near leg date",
    "far.date": "far value date, far leg date",
    "near_rate": "near leg rate",
    "far_rate": "far leg rate",
    "far_amount": "far notional, far leg amount",
    "fx_fixing_date": "fixing date, ndf fixing date",
    "leg": "leg no, leg number, leg num, leg id, leg ref, leg seq, leg name",
    "counterparty": "counterparty name, cpty, cpty name, ctpy, cp, client, client name, customer, customer name, "
    "counterparty id, counterparty code, cpty id, cpty code, client id, client code, customer id",
    "status": "trade status, deal status, state, trade state, deal state, lifecycle status, live, is live, "
    "active, is active, cancelled, canceled, is cancelled, deleted, is deleted",
    "netting_set": "netting set id, netting set name, netting id, netting agreement, netting agreement id",
}
_LEG_WORDS = {
    "side": "direction, pay/receive, pay/rec, pay/recv, pay/rcv, payer/receiver, p/r, pay or receive, rec/pay",
    "type": "rate type, fixed/float, fixed/floating, fix/float, fix/flt",
    "currency": "ccy, curr, notional currency, notional ccy, trade currency, trade ccy, dealt currency, dealt ccy",
    "notional": "notional amount, notional amt, nominal, nominal amount, principal, amount, amt, size, dealt amount",
    "fixed_rate": "rate, coupon, coupon rate, fixed coupon, swap rate, fix rate",
    "rate_or_spread": "rate/spread, rate/margin, coupon/spread, fixed rate/spread",
    "index": "floating index, float index, rate index, floating rate index, float rate index, floating rate option, "
    "reference rate, ref rate, benchmark, index name",
    "index_tenor": "designated maturity, rate tenor",
    "spread": "margin, floating spread, float spread",
    "start": "start date, effective, effective date, eff date, value date",
    "maturity": "maturity date, mat date, end, end date, termination, termination date",
    "frequency": "freq, payment frequency, payment freq, pmt freq, coupon frequency, coupon freq",
    "reset_frequency": "reset freq, fixing frequency, fixing freq",
    "day_count": "dcc, dc, dcf, basis, day basis, day count basis, day count fraction, day count convention",
    "calendar": "calendars, holidays, holiday calendar, business centers, business centres",
    "convention": "bdc, business day convention, bus day conv, business day adjustment, date adjustment",
    "roll": "roll day, roll convention",
    "stub": "stub type",
    "payment_lag": "pay lag, payment delay, pay delay, payment offset",
    "fixing_days": "fixing lag, reset days",
    "lookback": "lookback days",
    "lockout": "lockout days, rate cutoff",
    "gearing": "multiplier, leverage",
    "cap": "cap rate, cap strike",
    "floor": "floor rate, floor strike",
    "compounding": "compounding method",
    "exchanges": "notional exchange, principal exchange, exchange of notional, exchange of principal",
    "resets": "mtm reset, notional reset, resettable",
    "settlement_currency": "settlement ccy, settle ccy, settle currency",
}
_GROUP_WORDS = {
    "pay": "pay, pay leg, paying, paid",
    "receive": "receive, rec, recv, rcv, receive leg, rec leg, recv leg, rcv leg, receiving, received",
    "fixed": "fixed, fix, fixed leg, fixed rate",
    "floating": "floating, float, flt, floating leg, float leg, floating rate",
    "leg1": "leg 1",
    "leg2": "leg 2",
    "leg": "leg",
}
"""What may come before or after a term, to say which leg has it."""
_RELEASED = {
    ("", "side"): "direction",
    ("", "type"): "leg.type",
    ("fixed", "fixed_rate"): "fixed_rate",
    ("fixed", "frequency"): "fixed_frequency",
    ("fixed", "day_count"): "fixed_day_count",
    ("floating", "frequency"): "floating_frequency",
    ("floating", "index"): "index",
    ("floating", "spread"): "spread",
}
_STAND_INS = {
    "tenor": ("maturity", "tenor"),
    "term": ("maturity", "tenor"),
    "valuedate": ("start", "value_date"),
    "settlementdate": ("value_date", "settlement_date"),
    "deliverydate": ("value_date", "settlement_date"),
}
"""By word: the field that it is, and the one that it is if another heading names that."""
_OF_PAYMENTS = {
    "pay.frequency": "frequency",
    "pay.calendar": "payment_calendar",
    "pay.convention": "payment_convention",
}
"""What these are where no heading is about a leg that is received."""
_PARTS_OF_A_RATE = {"spot", "spotrate", "points", "fwdpoints", "forwardpoints", "swappoints"}
"""Remarks, where the all-in rate or both amounts are given."""
_GROUPS = {squashed(name): name for names in _GROUP_WORDS.values() for name in names.split(", ")}
_SECONDS = {"id": None, "type": "subtype", "counterparty": "counterparty_code"}
_REMARKS = re.compile(
    r"(?:pay|rec|receive|leg[12]?|total|net|clean|dirty)?"
    r"(?:mtm|marktomarket|marketvalue|fairvalue|npv|pv|presentvalue|pv01|dv01|bpv|pnl|accrued|accruedinterest)"
    r"(?:ccy|currency|date|base|local|amount|in[a-z]{3}|[a-z]{3})?"
    r"|(?:trading|trade)?(?:book|desk|portfolio|folder|strategy|version|time|timestamp)(?:id|name|code)?"
    r"|(?:trader|sales|salesperson|marketer|broker|user|venue|assetclass|sourcesystem|system)(?:id|name)?"
    r"|(?:last)?(?:created|entered|entry|input|booked|booking|modified|updated?|amended|execution)"
    r"(?:by|on|at|date|time|timestamp)?"
    r"|(?:asof|report|reporting|valuation|business|cob|run|extract|deal)date|asof|cob"
    r"|(?:next|last|previous)(?:reset|fixing|payment|pay|coupon)(?:date|rate)?|current(?:fixing|floatrate)"
    r"|(?:counterparty|cpty|client)?lei|(?:confirmation|confirm|confo|settlement|matching)status|isin|upi|cfi"
)
NETTING_HINTS = {"legalentity", "bookingentity", "entity", "branch", "masteragreement", "agreement", "agreementid"}
NETTING_HINTS |= {"csa", "csaid", "isda", "cleared", "clearing", "clearinghouse", "ccp", "clearingstatus"}
"""Remarks, but trades that differ in one may not net."""
_IN_A_CURRENCY = re.compile(r"(?i:notional|nominal|principal) *[(\[]([A-Z]{3})[)\]]")


def _column(group: str, term: str) -> str:
    return _RELEASED.get((group, term)) or (f"{group}.{term}" if group else term)


def _leg_headings() -> dict[str, str]:
    headings = {}
    for term in LEG_TERMS:
        for word in (term, *filter(None, _LEG_WORDS.get(term, "").split(", "))):
            for group, names in _GROUP_WORDS.items():
                # A fixed amount is a coupon, and pay dates are not a schedule's.
                is_other = word == "dates" or (word in ("amount", "amt") and group in ("fixed", "floating"))
                for name in () if is_other else names.split(", "):
                    headings[squashed(name + word)] = _column(group, term)
                    headings.setdefault(squashed(word + name), _column(group, term))
    for group, names in _GROUP_WORDS.items():
        headings |= {
            squashed(f"{name} pay {word}"): _column(group, "frequency")
            for name in names.split(", ")
            for word in ("freq", "frequency")
        }
    for group in ("pay", "receive", "leg1", "leg2"):
        headings |= {squashed(name): f"{group}.type" for name in _GROUP_WORDS[group].split(", ") if "leg" in name}
    return headings | {
        squashed(word): _column("", term)
        for term in LEG_TERMS
        for word in (term, *_LEG_WORDS.get(term, "").split(", "))
        if word
    }


LEG_COLUMNS = {_column(group, term): (group, term) for group in (*_GROUP_WORDS, "") for term in LEG_TERMS}
"""By column: which leg it is about, if it says, and the term."""
LEG_COLUMNS["leg.type"] = "leg", "type"
_NAMED = {squashed(word): field for field, words in _TRADE_WORDS.items() for word in (field, *words.split(", "))}
_RANKS = {word: rank for rank, word in enumerate(_NAMED)}
HEADINGS = (
    dict.fromkeys(("id", "type", "index", "direction"), "")
    | _leg_headings()
    | dict.fromkeys(("ccy1", "currency1", "baseccy", "basecurrency"), "currency")
    | dict.fromkeys(("amount1", "ccy1amount", "baseamount"), "notional")
    | {"fixed": "fixed_rate", "floatingrate": "index", "floatrate": "index"}
    | {word: field for word, (field, _) in _STAND_INS.items()}
    | _NAMED
    | {squashed(name): name for fields in BY_TYPE.values() for name in fields}
)


_SUGGESTED = [word for word, name in HEADINGS.items() if "." not in name or word == squashed(name) or word in _NAMED]


def columns_of_kind(kind: str) -> set[str]:
    further = {
        "number": {"fx_rate", "near_rate", "far_rate", "counter_amount", "far_amount"},
        "date": {"value_date", "settlement_date", "fx_fixing_date"},
    }
    of_trades = {name for fields in BY_TYPE.values() for name, field in fields.items() if field.kind == kind}
    return of_trades | further[kind] | {name for name, (_, term) in LEG_COLUMNS.items() if LEG_TERMS[term].kind == kind}


def currency_in(heading: str) -> str | None:
    return (match := _IN_A_CURRENCY.fullmatch(heading)) and match[1]


def folded(text: str) -> str:
    return " ".join(text.casefold().split())


class BlotterVocabulary(Vocabulary):
    """`renamed` gives, by folded heading, the one that it is read as, or None to leave it out."""

    def __init__(self, ignore_columns: Collection[str] = (), renamed: Mapping[str, str | None] | None = None) -> None:
        super().__init__(HEADINGS, ignore_columns)
        self._renamed, self._suggested = renamed or {}, _SUGGESTED

    def column(self, cell: Cell) -> Column:
        column = super().column(cell)
        if (name := folded(column.heading)) in self._renamed:
            if (meant := self._renamed[name]) is None:
                return replace(column, is_ignored=True)
            other = super().column(meant)
            return replace(other, heading=column.heading, scale=other.scale or self.unit_in(column.heading))
        if column.field:
            return column
        if currency_in(column.heading):
            return replace(column, field="notional")
        is_remark = column.word in NETTING_HINTS or bool(_REMARKS.fullmatch(column.word))
        return replace(column, is_ignored=True) if is_remark else column

    def is_heading(self, cell: Cell) -> bool:
        return super().is_heading(cell) or (bool(self._renamed) and folded(str(cell)) in self._renamed)

    def _under(self, columns: list[Column], above: Sequence[Cell]) -> list[Column]:
        """A heading such as Pay Leg may span several. Where it ends is not shown, so it takes only a leg's own."""
        if sum(squashed(str(cell)) in _GROUPS for cell in above) < 2:
            return columns
        counts, group, joined = Counter(column.field for column in columns), None, []
        for column, cell in zip(columns, chain(above, repeat("")), strict=False):
            group = _GROUPS.get(squashed(str(cell))) if cell != "" else group
            is_own = counts[column.field] > 1 or column.field in ("fixed_rate", "index", "spread")
            is_joined = group and is_own and column.field and not column.is_ignored
            joined.append(self.column(f"{group} {column.heading}".title()) if is_joined else column)
        return joined

    def header(self, cells: Sequence[Cell], above: Sequence[Cell] = ()) -> list[Column]:
        """Exports often have two columns for one thing, such as a trade's number and its UTI."""
        columns = self._under(super().header(cells), above)
        if any(column.field in ("fx_rate", "buy.amount", "counter_amount") for column in columns):
            columns = [replace(each, is_ignored=True) if each.word in _PARTS_OF_A_RATE else each for each in columns]
        if not any(str(column.field).startswith("receive.") for column in columns):
            columns = [replace(each, field=_OF_PAYMENTS.get(str(each.field), each.field)) for each in columns]

        def places(field: str) -> list[int]:
            return [at for at, column in enumerate(columns) if column.field == field and not column.is_ignored]

        for word, (field, otherwise) in _STAND_INS.items():
            for at in places(field):
                if columns[at].word == word and len(places(field)) > 1:
                    columns[at] = replace(columns[at], field=otherwise)
        for field, second in _SECONDS.items():
            ranked = sorted(
                places(field),
                key=lambda at: -1 if folded(columns[at].heading) in self._renamed else _RANKS[columns[at].word],
            )
            for at in ranked[1:]:
                if columns[at].word != columns[ranked[0]].word or folded(columns[ranked[0]].heading) in self._renamed:
                    columns[at] = replace(columns[at], field=second, is_ignored=second is None)
        return columns
