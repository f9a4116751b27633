"""Legs as a trade: a shorthand where they are exactly one, and a `multi_leg` otherwise."""

from datetime import date
from typing import Any

from app.files.blotter.drafts import Draft, Given, is_same_period
from app.files.blotter.fields import BY_LEG_TYPE, choices_of
from app.files.blotter.leg_cells import EVERY_EXCHANGE, Terms, standard_of, value_of
from app.files.headers import squashed
from app.files.names import index_named
from engine.spec.dates import is_tenor, pillar_date
from engine.spec.errors import Path
from engine.spec.market.indices import BUILT_IN_INDICES, IndexConventions

_A_YEAR_AS_ADJUSTED = 371
_SHARED = "start", "maturity"
_SWAP_FIELDS = {
    "fixed": {"fixed_rate": "fixed_rate", "frequency": "fixed_frequency", "day_count": "fixed_day_count"},
    "floating": {"index": "index", "spread": "spread", "frequency": "floating_frequency", "averaging": "averaging"},
}
_BASIS_FIELDS = {"index", "spread", "frequency", "averaging", "payment_lag"}
_CROSS_CURRENCY_FIELDS = {"currency", "notional", "frequency", "fixed_rate", "index", "spread", "resets", "reset_lag"}
_SHORT = choices_of(["short"])
_NO_COMPOUNDING = {"n", "no", "false", "simple", "nocompounding"}
_COMPOUNDING = {"flat": "flat", "straight": "straight", "spreadexclusive": "spread_exclusive"}
_AVERAGING = BY_LEG_TYPE["floating"]["averaging"].choices | dict.fromkeys(("y", "yes", "true", "ois"), "compounded")
_NEUTRAL: dict[str, Any] = {
    **dict.fromkeys(("convention", "payment_convention"), "modified_following"),
    **dict.fromkeys(("lookback", "lockout", "reset_lag"), 0),
    **dict.fromkeys(("observation_shift", "compounds_spread", "zero_coupon", "options_only", "resets"), False),
    "stub": "short_front",
    "gearing": 1,
    "averaging": "compounded",
}


def put_legs(draft: Draft, legs: list[Terms], kind: str, *, is_literal: bool) -> str:
    """Returns the trade's type. Legs that are `is_literal` have the API's defaults, and others the market's usual."""
    if not all("type" in leg and "side" in leg for leg in legs):
        draft.unread.update(("legs", "underlying"))
        return "swaption" if kind == "swaption" else "multi_leg"
    root: Path = ("underlying",) if kind == "swaption" else ()
    for leg in legs:
        _settle_currency(draft, leg, legs)
    for leg in legs:
        _settle_amounts(draft, leg, is_literal)
        _settle_observations(draft, leg, is_literal)
    if not is_literal:
        is_crossed = len({value_of(leg, "currency") for leg in legs} - {None}) > 1
        _check_shape(draft, legs, kind, is_crossed)
        if root and squashed(str(draft.rows[0].cells.get("position"))) in _SHORT:
            detail = "The swaption is sold, and its legs' sides are taken to be those of its holder."
            draft.warnings.add("default_used", draft.rows[0].number, detail)
        usual = [_usual(leg, legs, is_crossed) for leg in legs]
        odd = [{term for term in leg if not is_usual(leg, term, own)} for leg, own in zip(legs, usual, strict=True)]
        if shorthand := len(legs) == 2 and _put_shorthand(draft, legs, odd, root, is_crossed):
            return kind if root else shorthand
        for leg, own in zip(legs, usual, strict=True):
            _fill(leg, own, is_crossed)
            if _may_compound(leg):
                draft.refuse(leg["frequency"], "A rate that is paid once may compound. Add a column zero_coupon.")
    if root:
        draft.put((*root, "type"), Given("multi_leg", draft.rows[0].number))
    for number, leg in enumerate(legs):
        _put_leg(draft, (*root, "legs", number), leg, legs)
    return kind if root else "multi_leg"


def _settle_currency(draft: Draft, leg: Terms, legs: list[Terms]) -> None:
    """A leg that names none has its index's, or else the one currency of the others."""
    own, indexed = standard_of(leg), [each for each in map(standard_of, legs) if each]
    known = {own.currency} if own else {str(value_of(each, "currency", "")) for each in legs} - {""}
    known = known or {each.currency for each in indexed}
    if "currency" not in leg and len(known) == 1:
        leg["currency"] = Given(known.pop(), leg["side"].row)
    elif own and leg["currency"].value != own.currency:
        draft.refuse(leg["currency"], f"{leg['index'].value} is not in this currency, but {own.currency}. Correct one.")
    if "currency" in leg:
        leg["currency"] = leg["currency"].but(str(leg["currency"].value))
    if (settled := leg.pop("settlement_currency", None)) and settled.value != value_of(leg, "currency"):
        leg.setdefault("non_deliverable.currency", settled)


def _settle_amounts(draft: Draft, leg: Terms, is_literal: bool) -> None:
    if isinstance(notional := value_of(leg, "notional"), float) and notional < 0 and leg["side"].value == "pay":
        leg["notional"] = leg["notional"].but(-notional)
    if is_literal:
        return
    if value_of(leg, "gearing") == 0:
        gearing = leg.pop("gearing")
        draft.warnings.add("default_used", gearing.row, f'"{gearing.heading}" says 0, which is taken as blank.')
    if notional == 0:
        draft.refuse(leg["notional"], "The leg has a notional of zero. Give its amount.")
    if isinstance(days := value_of(leg, "fixing_days"), int):
        leg["fixing_days"] = leg["fixing_days"].but(abs(days))
    zeros = [term for term in ("cap", "floor") if value_of(leg, term) == 0]
    for term in zeros:
        meaning = "no option, as both strikes are 0" if len(zeros) == 2 else f"a {term} at 0%, and not as a blank"
        draft.warnings.add("zero_strike", leg[term].row, f'"{leg[term].heading}" is read as {meaning}.')
        if len(zeros) == 2:
            del leg[term]


def _settle_observations(draft: Draft, leg: Terms, is_literal: bool) -> None:
    """Turns an index's tenor, a reset frequency and a way of compounding into the leg's own fields."""
    tenor, resets, method = (leg.pop(term, None) for term in ("index_tenor", "reset_frequency", "compounding"))
    word = squashed(str(method.value)) if method else "no"
    standard, frequency = standard_of(leg), value_of(leg, "frequency")
    if not standard:
        is_plain = word in _NO_COMPOUNDING and (not resets or is_same_period(resets.value, frequency))
        if not is_plain:
            draft.refuse(method or resets, "This is read only with a built-in index. Use the leg's own fields.")
        return
    if tenor and not is_tenor_of(tenor.value, leg):
        draft.refuse(tenor, f"This is not the tenor of {leg['index'].value}. Correct one.")
    if standard.overnight:
        if method and word in _AVERAGING:
            leg.setdefault("averaging", method.but(_AVERAGING[word]))
        elif method:
            draft.refuse(method, "On an overnight index, write compounded or averaged.")
        if resets and not any(is_same_period(resets.value, usual) for usual in ("1D", frequency or "1Y")):
            draft.refuse(resets, "An overnight rate resets daily. Correct this.")
        if value_of(leg, "in_arrears") is False and not is_literal:
            draft.refuse(leg["in_arrears"], "Leave this blank, or for a rate set in advance make it a multi_leg.")
        return
    own = standard.floating_frequency
    if method and word not in {*_COMPOUNDING, *_NO_COMPOUNDING}:
        draft.refuse(method, "On a term index, write flat, straight, spread exclusive or no.")
    elif is_same_period(frequency or own, own):
        if resets and not is_same_period(resets.value, own):
            draft.refuse(resets, f"The leg pays every {own}, and must reset as often. Correct one.")
    elif method and word in _COMPOUNDING:
        leg["sub_periods.method"] = method.but(_COMPOUNDING[word])
        leg |= {"sub_periods.frequency": resets} if resets else {}
    elif not (is_literal or "sub_periods.method" in leg or is_same_period(resets and resets.value, frequency)):
        detail = f"{leg['index'].value} is paid every {frequency}. Give its compounding, or an equal reset frequency."
        draft.refuse(leg["frequency"], detail)


def is_tenor_of(tenor: Any, leg: Terms) -> bool:
    """Beside an overnight rate, a tenor is the leg's period, unless there is a term rate that it could name."""
    standard = standard_of(leg)
    if standard and standard.overnight:
        return index_named(f"{leg['index'].value}-{tenor}") not in BUILT_IN_INDICES.keys() - {leg["index"].value}
    return bool(standard and is_same_period(tenor, standard.floating_frequency))


def _check_shape(draft: Draft, legs: list[Terms], kind: str, is_crossed: bool) -> None:
    if len({str(leg["side"].value) for leg in legs}) < 2:
        draft.refuse(None, f"A {kind} needs a leg that is paid and one that is received. Add the other, or correct it.")
    elif kind == "cross_currency_swap" and not is_crossed and all("currency" in leg for leg in legs):
        draft.refuse(None, "The legs are in one currency. Correct one, or the type.")
    elif kind == "basis_swap" and any(leg["type"].value == "fixed" for leg in legs):
        draft.refuse(None, "A basis_swap has no fixed leg. Correct the leg, or the type.")
    elif is_crossed and kind != "cross_currency_swap" and not any("exchanges" in leg for leg in legs):
        draft.refuse(None, "The legs are in two currencies. Give their exchanges, or the type cross_currency_swap.")


def _calendar_of(leg: Terms) -> str | None:
    currency = value_of(leg, "currency")
    overnight = (each for each in BUILT_IN_INDICES.values() if each.currency == currency and each.overnight)
    standard = standard_of(leg) or next(overnight, None)
    return standard.calendar if standard else None


def usual_terms(standard: IndexConventions, *, is_fixed: bool = False) -> dict[str, Any]:
    """Those of the index's standard swap."""
    return _NEUTRAL | {
        **dict.fromkeys(("calendar", "payment_calendar", "fixing_calendar"), standard.calendar),
        "frequency": standard.fixed_frequency if is_fixed else standard.floating_frequency,
        "day_count": standard.fixed_day_count if is_fixed else standard.day_count,
        "payment_lag": standard.payment_lag,
        "fixing_days": 0 if standard.overnight else standard.spot_lag,
        "in_arrears": standard.overnight,
        "exchanges": [],
    }


def _usual(leg: Terms, legs: list[Terms], is_crossed: bool) -> dict[str, Any]:
    """What a shorthand would take the leg's terms to be."""
    is_fixed = leg["type"].value == "fixed"
    standard = standard_of(leg) or (
        None if is_crossed or not is_fixed else next(filter(None, map(standard_of, legs)), None)
    )
    usual = usual_terms(standard, is_fixed=is_fixed) if standard else _NEUTRAL | {"exchanges": []}
    if is_crossed:
        calendars = [_calendar_of(each) for each in legs]
        joint = "+".join(sorted(set(map(str, calendars)))) if all(calendars) else None
        usual |= {"calendar": joint, "payment_calendar": joint, "payment_lag": 0, "exchanges": EVERY_EXCHANGE}
    return usual


def is_usual(leg: Terms, term: str, usual: dict[str, Any]) -> bool:
    value = leg[term].value
    if term == "roll":
        return isinstance(value, int) and value <= 28 and str(value_of(leg, "maturity")).endswith(f"-{value:02}")
    if term.endswith("calendar"):
        return set(str(value).split("+")) == set(str(usual.get(term)).split("+"))
    return term in usual and (is_same_period(value, usual[term]) if term == "frequency" else value == usual[term])


def _put_shorthand(draft: Draft, legs: list[Terms], odd: list[set[str]], root: Path, is_crossed: bool) -> str | None:
    """`odd` has each leg's terms that are not the usual ones."""
    first, second = legs
    kinds = sorted(str(leg["type"].value) for leg in legs)

    def agree(*terms: str) -> bool:
        return all(value_of(first, term) == value_of(second, term) for term in terms)

    def fits(leg: Terms, own: set[str], fields: Any) -> bool:
        values = [value_of(leg, term) for term in ("fixed_rate", "spread", "notional") if term in fields]
        standard, frequency = standard_of(leg), value_of(leg, "frequency")
        return (
            own <= {"type", "side", "currency", "notional", *_SHARED, *fields}
            and not any(isinstance(value, list | dict) for value in values)
            and frequency != "term"
            and not (standard and not standard.overnight and own & {"frequency", "averaging"})
        )

    if agree("side") or not agree(*_SHARED) or not set(kinds) <= {"fixed", "floating"}:
        return None
    notional, paths = first.get("notional"), dict[Path, Given | None]()
    if is_crossed:
        shorthand = "cross_currency_swap"
        allowed = [_CROSS_CURRENCY_FIELDS | ({"day_count"} if leg["type"].value == "fixed" else set()) for leg in legs]
    elif kinds == ["floating", "floating"]:
        shorthand, allowed = "basis_swap", [_BASIS_FIELDS] * 2
    elif kinds == ["fixed", "floating"] and agree("payment_lag") and "par" not in [value_of(x, "spread") for x in legs]:
        shorthand, allowed = "swap", [{*_SWAP_FIELDS[leg["type"].value], "payment_lag"} for leg in legs]
        allowed = [fields - {"averaging"} if root else fields for fields in allowed]
    else:
        return None
    is_one_amount = not isinstance(value_of(first, "notional"), list | dict)
    is_ticket_list = shorthand == "swap" and notional is second.get("notional") and len(draft.rows) == 1
    if not (is_crossed or (agree("notional") and (is_one_amount or is_ticket_list))):
        return None
    if (root and shorthand != "swap") or not all(map(fits, legs, odd, allowed)):
        return None
    for leg, own, fields in zip(legs, odd, allowed, strict=True):
        kind, side = leg["type"].value, leg["side"]
        for term in fields & leg.keys() - (_NEUTRAL.keys() - own):
            paths[(_SWAP_FIELDS[kind].get(term, term),) if shorthand == "swap" else (side.value, term)] = leg[term]
        if shorthand == "swap" and kind == "fixed":
            paths["direction",] = side.but(f"{side.value}_fixed")
    paths |= {(term,): first.get(term) for term in (*_SHARED, *(() if is_crossed else ("notional",)))}
    for path, given in sorted(paths.items()):
        draft.put((*root, *path), given)
    if "fixed" in kinds and "rate" in draft.unread:
        draft.unread.add("fixed_rate")
    return shorthand


def _may_compound(leg: Terms) -> bool:
    """A fixed rate that is paid once is simple interest for up to a year. Beyond that, the file must say."""
    if value_of(leg, "frequency") != "term" or leg["type"].value != "fixed" or "zero_coupon" in leg:
        return False
    start, maturity = (str(value_of(leg, term)) for term in _SHARED)
    try:
        first = date(2001, 1, 1) if is_tenor(maturity) else date.fromisoformat(start)
        return (pillar_date(first, maturity) - first).days > _A_YEAR_AS_ADJUSTED
    except ValueError:
        return True


def _fill(leg: Terms, usual: dict[str, Any], is_crossed: bool) -> None:
    """Where the API's default for a leg is not what a shorthand has."""
    terms = ["payment_lag", *(("frequency", "day_count") if leg["type"].value == "fixed" else ())]
    terms += ["calendar", "exchanges"] if is_crossed else []
    for term in terms:
        if usual.get(term) and term in BY_LEG_TYPE.get(str(leg["type"].value), ()):
            leg.setdefault(term, Given(usual[term], leg["side"].row))
    if (convention := leg.get("convention")) and convention.value not in ("unadjusted", "modified_following"):
        leg.setdefault("payment_convention", convention)
    for term in ("averaging", "roll"):
        if term in leg and is_usual(leg, term, usual) and not (term == "roll" and "stub" in leg):
            del leg[term]


def _put_leg(draft: Draft, root: Path, leg: Terms, legs: list[Terms]) -> None:
    resets, lag = leg.pop("resets", None), leg.pop("reset_lag", None)
    if resets and resets.value:
        others = [other for other in legs if other is not leg]
        if resets.value is not True or len(others) != 1 or not {"currency", "notional"} <= others[0].keys():
            draft.refuse(resets, "Write yes or no. A leg that resets follows the notional of one other leg.")
        else:
            leg |= {f"fx_reset.{term}": others[0][term] for term in ("currency", "notional")}
            leg |= {"fx_reset.fixing_days": lag} if lag else {}
    elif lag and lag.value:
        draft.refuse(lag, "This leg's notional does not reset. Leave this blank.")
    fields = BY_LEG_TYPE.get(str(leg["type"].value), {})
    for term, given in leg.items():
        draft.put((*root, *(fields[term].path if term in fields else (term,))), given)
