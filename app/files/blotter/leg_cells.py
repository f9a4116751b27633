"""The legs that rows describe: a row for each, or one row with columns for each side or each kind of leg."""

import re
from collections import defaultdict
from typing import Any

from app.files.blotter.columns import LEG_COLUMNS
from app.files.blotter.drafts import FLAGS, Draft, Given, is_json, is_same_period, is_zero
from app.files.blotter.fields import BY_LEG_TYPE, BY_TYPE, LEG_TERMS, LEG_TYPES
from app.files.cells import text_of
from app.files.headers import is_value, squashed
from app.files.names import index_of, is_averaged
from app.files.table import Row
from engine.spec.market.indices import BUILT_IN_INDICES, IndexConventions

Terms = dict[str, Given]
OTHER_SIDE = {"pay": "receive", "receive": "pay"}
EVERY_EXCHANGE = ["initial", "intermediate", "final"]
SIDES = LEG_TERMS["side"].choices
_FIXED_SIDES = BY_TYPE["swap"]["direction"].choices
_FURTHER_TERMS = {
    "fixed": {"resets", "reset_lag", "compounding"},
    "floating": {"resets", "reset_lag", "compounding", "index_tenor", "reset_frequency"},
}
_WITH_A_SPREAD = re.compile(r"(.+?) ?([-+] ?[0-9.,]+ ?(?:%|bps?))", re.IGNORECASE)
_KIND_FIRST = re.compile(r"(fixed|floating|float)\b[ :@]*(.+)", re.IGNORECASE)
_OF_ONE_LEG = "fixed_rate", "rate_or_spread", "index", "spread", "resets", "cap", "floor", "gearing"


def standard_of(leg: Terms) -> IndexConventions | None:
    return BUILT_IN_INDICES.get(str(value_of(leg, "index")))


def value_of(leg: Terms, term: str, default: Any = None) -> Any:
    return leg[term].value if term in leg else default


def is_described(row: Row) -> bool:
    """Whether an index's cell has a spread too, or says that the rate is averaged."""
    texts = (str(cell)[:200] for column, cell in row.cells.items() if column.endswith("index"))
    return any(_WITH_A_SPREAD.fullmatch(text) or is_averaged(text) for text in texts)


def read_legs(draft: Draft, *, has_a_row_each: bool) -> list[Terms]:
    """Each has a `type` and a `side`, unless a fault is listed."""
    cells = [_groups(draft, row) for row in draft.rows]
    if has_a_row_each:
        legs = [_leg_of_row(draft, row, groups) for row, groups in zip(draft.rows, cells, strict=True)]
    else:
        legs = _two_legs(draft, cells[0])
    if all("type" in leg for leg in legs):
        for row, groups in zip(draft.rows, cells, strict=True):
            _check_all_is_used(draft, row, groups, legs)
    return legs


def _groups(draft: Draft, row: Row) -> dict[str, Terms]:
    """The row's terms, by what their headings say of the leg."""
    groups = defaultdict[str, Terms](dict)
    for column in [column for column in row.cells if column in LEG_COLUMNS]:
        group, term = LEG_COLUMNS[column]
        for name, given in _terms_in(draft, row, column, term).items():
            other = groups[group].setdefault(name, given)
            if not other.value:
                groups[group][name] = given
            elif given.value and other.value != given.value:
                draft.refuse(given, f'"{other.heading}" gives this too, and differs. Leave one of them blank.')
    return groups


def _terms_in(draft: Draft, row: Row, column: str, term: str) -> Terms:
    cell, field = row.cells[column], LEG_TERMS[term]
    text = text_of(cell)
    word, given = squashed(text), Given(text, row.number, row.heading(column))
    if term in ("side", "type") or not is_json(cell):
        if is_zero(cell) and (field.kind in ("text", "date") or term == "roll") and term != "exchanges":
            del row.cells[column]
            return {}
        is_rate = term in ("fixed_rate", "rate_or_spread")
        if term in ("type", "index") or (is_rate and word != "par" and re.search("[a-z]{3}", word.removesuffix("bps"))):
            del row.cells[column]
            return _description(draft, row, column, given, is_index=term == "index")
        if term == "side":
            del row.cells[column]
            if word in SIDES or word in _FIXED_SIDES:
                return (
                    {"side": given.but(SIDES[word])} if word in SIDES else {"fixed_side": given.but(_fixed_side(word))}
                )
            draft.refuse(given, f'"{text[:40]}" is no side. Write pay or receive.', "side")
            return {}
        if term == "exchanges" and (word in FLAGS or word in ("both", "none", "initialandfinal")):
            del row.cells[column]
            return {term: given.but(EVERY_EXCHANGE if FLAGS.get(word, word != "none") else [])}
        if term == "roll" and word in LEG_TERMS["convention"].choices:
            term, field = "convention", LEG_TERMS["convention"]
    found = draft.take(row, column, field)
    return {term: found} if found else {}


def _fixed_side(word: str) -> str:
    return _FIXED_SIDES[word].removesuffix("_fixed")


def _description(draft: Draft, row: Row, column: str, given: Given, *, is_index: bool) -> Terms:
    """Such as "Float", "Fixed 2.75%" or "Euribor 6M + 25bp"."""
    text, terms = given.value[:200], {}
    if (kind := LEG_TYPES.get(squashed(text))) and (kind == "fixed" or not is_index):
        return {"type": given.but(kind)}
    if parts := _KIND_FIRST.fullmatch(text):
        terms["type"], text = given.but(LEG_TYPES[parts[1].lower()]), parts[2]
    try:
        if parts := _WITH_A_SPREAD.fullmatch(text):
            text, terms["spread"] = parts[1], given.but(draft.reader.rate(row, column, parts[2]))
        if is_averaged(text):
            return terms | {"index": given.but(index_of(text)), "averaging": given.but("arithmetic")}
        if (index := draft.index(row, column, text)) in BUILT_IN_INDICES or is_index:
            return terms | {"index": given.but(index)}
        if is_value(text) and "spread" not in terms:
            return terms | {"fixed_rate": given.but(draft.reader.rate(row, column, text))}
        raise ValueError(f'"{given.value[:40]}" is no kind of leg, rate or index that is known. Correct it.')
    except ValueError as error:
        draft.refuse(given, str(error), "type", "index", "fixed_rate", "rate")
        return {}


def _told_type(terms: Terms) -> Given | None:
    if "type" in terms:
        return terms["type"]
    for term, kind in (("cms_tenor", "cms"), ("index", "floating"), ("payments", "payments"), ("fixed_rate", "fixed")):
        if term in terms:
            return terms[term].but(kind)
    return None


def _with_shared(leg: Terms, *shared: Terms) -> Terms:
    """Its own terms come first. Only those that its kind of leg can have are kept."""
    kind = str(leg["type"].value)
    terms = {term: given for source in (*reversed(shared), leg) for term, given in source.items()}
    if either := terms.get("rate_or_spread"):
        terms.setdefault("spread" if "spread" in BY_LEG_TYPE.get(kind, ()) else "fixed_rate", either)
    allowed = {*BY_LEG_TYPE.get(kind, ("type", "side")), *_FURTHER_TERMS.get(kind, ()), "settlement_currency"}
    return {term: given for term, given in terms.items() if term in allowed}


def _leg_of_row(draft: Draft, row: Row, groups: dict[str, Terms]) -> Terms:
    stated = groups[""] | groups["leg"]
    sides = [side for side in OTHER_SIDE if any(given.value for given in groups[side].values())]
    if "side" not in stated and len(sides) == 1:
        stated["side"] = next(iter(groups[sides[0]].values())).but(sides[0])
    stated |= groups[str(value_of(stated, "side"))]
    if not (kind := _told_type(stated) or _told_type(groups["floating"] | groups["fixed"])):
        if not (either := stated.get("rate_or_spread")):
            draft.miss("type", row.number, "Give the leg its rate, its index, or a type such as inflation.")
            return {}
        kind = either.but("fixed")
    if fixed_side := stated.get("fixed_side"):
        side = fixed_side.but(fixed_side.value if kind.value == "fixed" else OTHER_SIDE[fixed_side.value])
        if stated.setdefault("side", side).value != side.value:
            draft.refuse(fixed_side, f'"{stated["side"].heading}" says otherwise. Correct one.')
    if "side" not in stated:
        draft.miss("side", row.number, "The leg has no side. Give pay or receive.")
    return _with_shared(groups[str(kind.value)] | {"type": kind}, stated)


def _two_legs(draft: Draft, groups: dict[str, Terms]) -> list[Terms]:
    shared, row = groups[""] | groups["leg"], draft.rows[0].number
    is_bare = "fixed_side" not in shared
    fixed_side = shared.pop("fixed_side", None) or shared.pop("side", None)
    legs = _seeds(groups, row)
    for leg, other in (legs, legs[::-1]):
        if kind := _told_type(leg) or ("rate_or_spread" in leg and leg["rate_or_spread"].but("fixed")):
            leg["type"] = kind
        if "side" not in leg and "side" in other:
            leg["side"] = other["side"].but(OTHER_SIDE.get(other["side"].value))
    for leg, other in (legs, legs[::-1]):
        if "type" not in leg and value_of(other, "type") in ("fixed", "floating"):
            leg["type"] = other["type"].but("floating" if other["type"].value == "fixed" else "fixed")
        elif "type" not in leg and fixed_side and "side" in leg:
            leg["type"] = fixed_side.but("fixed" if leg["side"].value == fixed_side.value else "floating")
    if not all("type" in leg for leg in legs):
        draft.miss("type", row, "It does not say which leg is fixed and which floats. Give each a rate or an index.")
        return [{}]
    is_mixed = [leg["type"].value for leg in legs].count("fixed") == 1
    if fixed_side and not is_mixed and not all("side" in leg for leg in legs):
        draft.refuse(fixed_side, "This could be either leg's. Give each leg a side of its own.", "side")
    elif fixed_side and is_bare and "side" not in legs[0] and legs[0]["type"].value != "fixed":
        draft.refuse(fixed_side, "This could be the first leg's or the fixed one's. Write pay fixed or receive fixed.")
    for leg in legs:
        leg |= groups[str(leg["type"].value)] | leg
        if fixed_side and is_mixed:
            side = fixed_side.value if leg["type"].value == "fixed" else OTHER_SIDE.get(fixed_side.value)
            if leg.setdefault("side", fixed_side.but(side)).value != side:
                draft.refuse(fixed_side, "The legs' own columns say otherwise. Correct one.")
    if not all("side" in leg for leg in legs):
        draft.miss("side", row, "It does not say which leg is paid. Give the direction.")
    if is_mixed:
        fixed, floating = sorted(legs, key=lambda leg: leg["type"].value != "fixed")
        _share_periods(draft, fixed, floating, shared)
    legs = [_with_shared(leg, shared) for leg in legs]
    currencies = {value_of(leg, "currency") or getattr(standard_of(leg), "currency", None) for leg in legs} - {None}
    for term in (*_OF_ONE_LEG, *(["notional"] if len(currencies) > 1 else [])):
        if value_of(legs[0], term) not in (None, 0, 1) and legs[0][term] is legs[1].get(term):
            draft.refuse(legs[0][term], "This could be either leg's. Give each leg a column of its own.")
    return legs


def _seeds(groups: dict[str, Terms], row: int) -> list[Terms]:
    def is_filled(*names: str) -> bool:
        return any(given.value for name in names for given in groups[name].values())

    if is_filled("pay", "receive"):
        return [groups[side] | {"side": Given(side, row)} for side in OTHER_SIDE]
    if is_filled("leg1", "leg2"):
        return [groups["leg1"].copy(), groups["leg2"].copy()]
    return [groups[kind] | {"type": Given(kind, row)} for kind in ("fixed", "floating")]


def _share_periods(draft: Draft, fixed: Terms, floating: Terms, shared: Terms) -> None:
    """A bare frequency or day count is that of the leg that has none, or else the fixed leg's if it is the usual."""
    standard = standard_of(shared | floating)
    for term in ("frequency", "day_count"):
        if term in shared and term not in fixed and term not in floating:
            fixed[term] = given = shared.pop(term)
            if not (standard and is_same_period(given.value, getattr(standard, f"fixed_{term}"))):
                draft.refuse(given, f"This could be either leg's. Head it fixed_{term} or floating_{term}.")


def _check_all_is_used(draft: Draft, row: Row, groups: dict[str, Terms], legs: list[Terms]) -> None:
    """A cell that no leg took must be empty of meaning, or repeat what a leg has."""
    taken = {id(given) for leg in legs for given in leg.values()}
    has_spreads = any(LEG_COLUMNS.get(column, ("", ""))[1] == "spread" for column in row.section.columns)
    has_a_fixed_leg = any(leg["type"].value == "fixed" for leg in legs)
    for group, terms in groups.items():
        for term, given in terms.items():
            is_repeat = any(value_of(leg, term) == given.value for leg in legs)
            if id(given) in taken or not given.value or is_repeat or (not group and term.endswith("side")):
                continue
            is_per_leg = group in ("pay", "receive", "leg1", "leg2") or len(draft.rows) > 1
            is_floating = has_a_fixed_leg or "type" in terms | groups["leg"]
            if term == "fixed_rate" and is_per_leg and has_spreads and is_floating:
                detail = f'On a floating leg, "{given.heading}" is taken to be the last fixing. The market\'s is used.'
                draft.warnings.add("default_used", row.number, detail)
            else:
                draft.refuse(given, f"No leg of this trade takes this {term}. Correct it, or leave it blank.")
