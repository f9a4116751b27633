"""Which of a blotter's rows are the live trades of one netting set."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from app.files.cells import text_of
from app.files.headers import squashed
from app.files.reports import Faults, LeftOut
from app.files.table import Row, Table
from app.files.trade_fields import HEADINGS
from engine.spec.base import LONGEST_LABEL

_LIVE = {"live", "active", "open", "outstanding", "new", "booked", "done", "executed", "cleared", "valid"}
_LIVE |= {"verified", "validated", "approved", "confirmed", "affirmed"}
_DEAD = {"cancelled", "canceled", "cancel", "canc", "cxl", "void", "voided", "deleted", "rejected", "dead", "inactive"}
_DEAD |= {"terminated", "matured", "expired", "unwound", "closed"}
_YES, _NO = {"true", "yes", "y", "1", "x"}, {"false", "no", "n", "0"}
_SELECTING = "counterparty", "netting_set", "status"
_LABEL = re.compile(r"(counterparty|cpty|client|netting set|status)\s*[:=][:\s]*([^:\s].*)", re.IGNORECASE)
_STATUS_TITLE = re.compile(r"([a-z]+)(?: (?:trades|deals|swaps))?:?", re.IGNORECASE)


class _Statement(NamedTuple):
    """What the file says of a row's counterparty, netting set or status.

    One that `is_firm` is in a column that is read. The others are in a title or an ignored column.
    """

    text: str
    heading: str | None
    is_firm: bool


def live_rows(table: Table, target: Mapping[str, str], faults: Faults) -> list[Row]:
    """The others are listed in the table. `target` has the `netting_set` and the `counterparty` of the import."""
    statements = dict(_statements(table.rows))
    reasons: dict[int, tuple[str | None, str]] = {}
    for field, wanted in target.items():
        reasons = _of_others(table, statements, field, wanted, faults) | reasons
    cancelled: dict[str, int] = {}
    for row in table.rows:
        status = statements[row.number].get("status")
        if row.number not in reasons and status and not _is_live(row, status, faults):
            reasons[row.number] = (
                status.heading,
                f'It is not live: {status.heading or "its title"} says "{status.text[:40]}".',
            )
            cancelled[_id_of(row)] = row.number
    kept = [row for row in table.rows if row.number not in reasons]
    _warn_of_titles(table, kept, target["counterparty"])
    for row in table.rows:
        if row.number in reasons:
            table.left_out.append(LeftOut(row=row.number, id=_id_of(row) or None, reason=reasons[row.number][1]))
            if not kept:
                heading, reason = reasons[row.number]
                faults.add(row.number, heading, f"{reason} No row is left to book. Check the file and the netting set.")
        elif _id_of(row) and (other := cancelled.get(_id_of(row))):
            faults.add(
                row.number, row.heading("id"), f"Row {other} has this trade as not live. Keep the row that holds."
            )
        else:
            _warn_of_remarks(table, row)
        for field in _SELECTING:
            row.cells.pop(field, None)
    return kept


def _id_of(row: Row) -> str:
    return text_of(row.cells.get("id", ""))[:LONGEST_LABEL]


def _statements(rows: list[Row]) -> Iterator[tuple[int, dict[str, _Statement]]]:
    """A title that names a client holds until another does, and one that names a status until the next title."""
    section, titled = None, dict[str, _Statement]()
    for row in rows:
        if row.section is not section:
            section = row.section
            if section.titles:
                titled.pop("status", None)
            for title in section.titles:
                titled |= {field: _Statement(text, None, False) for field, text in _stated_in(title)}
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
    if (words := _STATUS_TITLE.fullmatch(" ".join(title))) and words[1].lower() in _DEAD:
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
    names = {squashed(stated[field].text) for stated in statements.values() if field in stated}
    others, reasons = names - {squashed(wanted)}, dict[int, tuple[str | None, str]]()
    noun = field.replace("_", " ")
    for row in table.rows if others else ():
        named = statements[row.number].get(field)
        if named is None:
            detail = f"This import is for {wanted}, and other rows name another {noun}. Give this row's."
            faults.add(row.number, row.heading(field), detail)
        elif named.text.startswith("#"):
            faults.add(row.number, named.heading, f'"{named.text[:40]}" is no {noun}. Correct the cell.')
        elif squashed(named.text) in others and (named.is_firm or len(names) > 1):
            reasons[row.number] = named.heading, f"This import is for {wanted}, not {named.text[:64]}."
        elif squashed(named.text) in others:
            detail = f"The file names the {noun} {named.text[:64]}, which is taken to be {wanted}."
            table.warnings.add("other_name", row.number, detail)
    return reasons


def _is_live(row: Row, status: _Statement, faults: Faults) -> bool:
    word, heading = squashed(status.text), squashed(status.heading or "").removeprefix("is")
    if heading in _LIVE | _DEAD and word in _YES | _NO:
        return (heading in _LIVE) == (word in _YES)
    if word not in _LIVE | _DEAD and status.is_firm:
        detail = f'"{status.text[:40]}" does not say whether the trade is live. Write live or cancelled.'
        faults.add(row.number, status.heading, detail)
    return word not in _DEAD


def _warn_of_remarks(table: Table, row: Row) -> None:
    for column, cell in row.ignored:
        if isinstance(cell, str) and (word := re.split(r"\W", cell.lower(), maxsplit=1)[0]) in _DEAD:
            detail = f'"{column.heading}" says {word}, but it is no status column, so the trade is taken as live.'
            table.warnings.add("may_not_be_live", row.number, detail)
