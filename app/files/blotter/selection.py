"""Which of a blotter's rows are the live trades of one netting set, or of each."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import NamedTuple

from app.files.blotter.columns import HEADINGS
from app.files.blotter.grouping import id_of, names_a_leg
from app.files.blotter.mappings import ColumnMapping
from app.files.cells import text_of
from app.files.headers import squashed
from app.files.owners import Owner, name_key
from app.files.reports import Faults, LeftOut, unreadable
from app.files.statuses import DEAD, LIVE, is_taken, wanted_statuses
from app.files.table import Row, Table
from engine.spec.base import LONGEST_LABEL

_YES, _NO = {"true", "yes", "y", "1", "x"}, {"false", "no", "n", "0"}
_SELECTING = "counterparty", "counterparty_code", "netting_set", "status"
_LABEL = re.compile(r"(counterparty|cpty|client|netting set|status)\s*[:=][:\s]*([^:\s].*)", re.IGNORECASE)
_STATUS_TITLE = re.compile(r"([a-z]+)(?: (?:trades|deals|swaps))?:?", re.IGNORECASE)


class _Statement(NamedTuple):
    """What the file says of a row's counterparty, netting set or status.

    One that `is_firm` is in a column that is read. The others are in a title or an ignored column.
    """

    text: str
    heading: str | None
    is_firm: bool


_Stated = dict[int, dict[str, _Statement]]
_Reasons = dict[int, tuple[str | None, str]]
"""By row, the heading and the reason for each that is left out."""


def live_rows(table: Table, target: Mapping[str, str], mapping: ColumnMapping, faults: Faults) -> list[Row]:
    """The others are listed in the table. `target` has the `netting_set` and the `counterparty` of the import."""
    statements = dict(_statements(table.rows, mapping))
    for stated in statements.values():
        code = stated.pop("counterparty_code", None)
        if code and ("counterparty" not in stated or name_key(code.text) == name_key(target["counterparty"])):
            stated["counterparty"] = code
    reasons: _Reasons = {}
    for field, wanted in target.items():
        reasons = _of_others(table, statements, field, wanted, faults) | reasons
    for number, (heading, reason) in reasons.items():
        if (named := statements[number].get("netting_set")) and named.is_firm and named.text == target["netting_set"]:
            faults.add(number, heading, f"{reason} Yet it names this netting set. Correct one, or map the name.")
    own = [row for row in table.rows if row.number not in reasons]
    dead = _not_live(own, statements, mapping, faults)
    kept = _without(own, dead, statements, faults)
    _warn_of_titles(table, kept, target["counterparty"])
    _leave_out(table, reasons | dead, faults)
    return kept


def rows_by_set(
    table: Table, set_of: Callable[[Owner, bool], str | None], mapping: ColumnMapping, faults: Faults
) -> dict[str, list[Row]]:
    """A stored netting set that has only rows that are not live is there too, with none."""
    statements = dict(_statements(table.rows, mapping))
    if not any(stated.keys() - {"status"} for stated in statements.values()):
        raise unreadable("The file names no counterparty and no netting set. Add a column, or import it into one set.")
    dead, by_set = _not_live(table.rows, statements, mapping, faults), defaultdict[str, list[Row]](list)
    has_sets = any("netting_set" in stated for stated in statements.values())
    for row in sorted(table.rows, key=lambda row: row.number in dead):
        stated, is_live = statements[row.number], row.number not in dead
        names = tuple(stated[field].text for field in _SELECTING[:2] if field in stated)
        named = stated["netting_set"].text if "netting_set" in stated else None
        try:
            if marked := next((text for text in (*names, named or "") if text.startswith("#")), None):
                raise ValueError(f'"{marked[:40]}" is no counterparty or netting set. Correct the cell.')
            if has_sets and not named and is_live:
                raise ValueError("Other rows name their netting set. Give this row's.")
            if set_id := set_of(Owner(named, names), is_live):
                by_set[set_id].append(row)
        except ValueError as error:
            if is_live:
                faults.add(row.number, row.heading("netting_set") or row.heading("counterparty"), str(error))
    kept = {set_id: _without(rows, dead, statements, faults) for set_id, rows in by_set.items()}
    _leave_out(table, dead, faults)
    return kept


def _not_live(rows: list[Row], statements: _Stated, mapping: ColumnMapping, faults: Faults) -> _Reasons:
    wanted, reasons = wanted_statuses(mapping.status), _Reasons()
    if wanted and rows and not any("status" in statements[row.number] for row in rows):
        raise unreadable("The file gives no trade a status. Add a column, or leave the option status out.")
    for row in rows:
        status = statements[row.number].get("status", _Statement("", row.heading("status"), True))
        if not _is_taken(row, status, wanted, faults):
            what = "not among the statuses to take" if wanted else "not live"
            reasons[row.number] = (
                status.heading,
                f'It is {what}: {status.heading or "its title"} says "{status.text[:40]}".',
            )
    return reasons


def _without(rows: list[Row], dead: _Reasons, statements: _Stated, faults: Faults) -> list[Row]:
    """An earlier version of a trade may be filtered out, but not its cancellation or one of its legs."""
    ended = {
        id_of(row): row.number
        for row in rows
        if row.number in dead and (names_a_leg(row) or _says_it_ended(statements[row.number]["status"]))
    }
    kept = [row for row in rows if row.number not in dead]
    for row in kept:
        if id_of(row) and (other := ended.get(id_of(row))):
            faults.add(
                row.number, row.heading("id"), f"Row {other} has this trade as not live. Keep the row that holds."
            )
    return kept


def _says_it_ended(status: _Statement) -> bool:
    return squashed(status.text) in (DEAD - {"superseded"}) | _YES | _NO


def _leave_out(table: Table, reasons: _Reasons, faults: Faults) -> None:
    if not table.rows:
        raise unreadable("The file has nothing but totals. Add a row for each trade.")
    for row in table.rows:
        if row.number in reasons:
            heading, reason = reasons[row.number]
            table.left_out.append(LeftOut(row=row.number, id=id_of(row)[:LONGEST_LABEL] or None, reason=reason))
            if len(reasons) == len(table.rows):
                faults.add(row.number, heading, f"{reason} No row is left to book. Check the file and the netting set.")
        else:
            _warn_of_remarks(table, row)
        for field in _SELECTING:
            row.cells.pop(field, None)


def _statements(rows: list[Row], mapping: ColumnMapping) -> Iterator[tuple[int, dict[str, _Statement]]]:
    """A title that names a client holds until another does, and one that names a status until the next title."""
    section, titled = None, dict[str, _Statement]()
    for row in rows:
        if row.section is not section:
            section = row.section
            if section.titles:
                titled.pop("status", None)
            for title in section.titles:
                titled |= {
                    field: _Statement(mapping.word(field, text), None, False) for field, text in _stated_in(title)
                }
        stated = titled.copy()
        for column, cell in row.ignored:
            if column.field in _SELECTING and column.field not in section.columns:
                stated[column.field] = _Statement(text_of(cell), column.heading, False)
        for field in _SELECTING:
            if field in row.cells:
                stated[field] = _Statement(text_of(row.cells[field]), row.heading(field), True)
        yield row.number, stated


def _stated_in(title: list[str]) -> Iterator[tuple[str, str]]:
    """Each field and its value: "Client: ACME" in one cell or in two, or "Cancelled trades"."""
    for cell, following in zip(title, [*title[1:], ""], strict=True):
        if label := _LABEL.fullmatch(cell[:200]) or _LABEL.fullmatch(f"{cell}:{following}"[:200]):
            yield HEADINGS[squashed(label[1])], label[2]
    if (words := _STATUS_TITLE.fullmatch(" ".join(title))) and words[1].lower() in DEAD:
        yield "status", words[1]


def _warn_of_titles(table: Table, rows: list[Row], counterparty: str) -> None:
    """Sections that are titled with bare names may each be another client's."""
    sections = {row.section for row in rows if row.section.titles and "counterparty" not in row.section.columns}
    titles = {section.header_row: " ".join(section.titles[-1]) for section in sections}
    others = {number: title for number, title in titles.items() if squashed(counterparty) not in squashed(title)}
    for number in sorted(others) if len(others) < len(titles) else ():
        detail = f'The section "{others[number][:64]}" is taken to be for {counterparty}, as another is titled.'
        table.warnings.add("other_name", number, detail)


def _of_others(
    table: Table, statements: Mapping[int, Mapping[str, _Statement]], field: str, wanted: str, faults: Faults
) -> dict[int, tuple[str | None, str]]:
    """By row, the heading and the reason for each that belongs to another counterparty or netting set."""
    names = {name_key(stated[field].text) for stated in statements.values() if field in stated}
    others, reasons = names - {name_key(wanted)}, dict[int, tuple[str | None, str]]()
    noun = field.replace("_", " ")
    for row in table.rows if others else ():
        named = statements[row.number].get(field)
        if named is None:
            detail = f"This import is for {wanted}, and other rows name another {noun}. Give this row's."
            faults.add(row.number, row.heading(field), detail)
        elif named.text.startswith("#"):
            faults.add(row.number, named.heading, f'"{named.text[:40]}" is no {noun}. Correct the cell.')
        elif name_key(named.text) in others and (named.is_firm or len(names) > 1):
            reasons[row.number] = named.heading, f"This import is for {wanted}, not {named.text[:64]}."
        elif name_key(named.text) in others:
            detail = f"The file names the {noun} {named.text[:64]}, which is taken to be {wanted}."
            table.warnings.add("other_name", row.number, detail)
    return reasons


def _is_taken(row: Row, status: _Statement, wanted: set[str], faults: Faults) -> bool:
    word, heading = squashed(status.text), squashed(status.heading or "").removeprefix("is")
    if word in _YES | _NO and (heading in LIVE or heading in DEAD):
        is_live = (heading in LIVE) == (word in _YES)
        return bool({word, "live" if is_live else "cancelled"} & wanted) if wanted else is_live
    try:
        return is_taken(status.text, wanted)
    except ValueError as error:
        if status.is_firm:
            faults.add(row.number, status.heading, str(error))
        return True


def _warn_of_remarks(table: Table, row: Row) -> None:
    for column, cell in row.ignored:
        if isinstance(cell, str) and (word := re.split(r"\W", cell.lower(), maxsplit=1)[0]) in DEAD:
            detail = f'"{column.heading}" says {word}, but it is no status column, so the trade is taken as live.'
            table.warnings.add("may_not_be_live", row.number, detail)
