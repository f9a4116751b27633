"""How a file is to be read, how it was read, and what was wrong with it."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from app.faults import fault
from engine.spec import Notice
from engine.spec.base import Result
from workers.problems import Fault, Problem, RefusedError

MOST_FAULTS = 200
_MOST_ROWS_NAMED = 20


class ReadingOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)

    dry_run: bool = False
    """Show how the file is read, and store nothing."""
    date_order: Literal["dmy", "mdy"] | None = None
    """The order of day and month in dates such as 03/04/2027, if nothing else in the file settles it."""
    decimal: Literal["point", "comma"] | None = None
    """The decimal sign in numbers such as 1,234, if nothing else in the file settles it."""
    sheet: Annotated[str | None, Field(max_length=100)] = None
    """Which sheet to read, in a workbook that has several tables."""
    ignore_columns: Annotated[list[str], Field(max_length=200)] = []
    """Headings of columns to leave out. Any other that is neither a field nor a remark is refused."""
    type: Annotated[str | None, Field(max_length=100)] = None
    """The `type` of rows that give none."""


class LeftOut(Result):
    """A part of the file that was not taken."""

    sheet: str | None = None
    """The sheet's name, if a whole sheet was left out."""
    row: int | None = None
    """The row's number, from 1."""
    id: str | None = None
    """The trade's id, if it is a trade."""
    reason: str


class Reading(Result):
    format: Literal["csv", "xlsx", "ore", "fpml"]
    encoding: str | None = None
    delimiter: str | None = None
    sheet: str | None = None
    header_row: int | None = None
    """From 1, as a spreadsheet counts."""
    further_header_rows: list[int] | None = None
    """Where each later section of the table starts."""
    columns: dict[str, str] | None = None
    """What each heading was taken for."""
    ignored_columns: list[str] | None = None
    """The headings that were left out: those in the option, and remarks such as `Comment` or `Trader`."""
    left_out: list[LeftOut] | None = None
    """The rows or trades that were not taken, such as a title, a cancelled trade or another client's."""


def where(row: int, heading: str | None) -> str:
    return f'Row {row}, column "{heading[:80]}"' if heading else f"Row {row}"


class Faults:
    """All of a file's, so that one attempt shows what there is to mend."""

    def __init__(self) -> None:
        self.listed: list[Fault] = []

    def add(self, row: int, heading: str | None, detail: str) -> None:
        self.listed.append(
            fault(("rows", row, *([heading[:80]] if heading else ())), f"{where(row, heading)}: {detail}")
        )
        if len(self.listed) >= MOST_FAULTS:
            self.check()

    def check(self) -> None:
        if self.listed:
            raise RefusedError(Problem.of_faults(self.listed))


class Warnings:
    """What was read, but may not be what was meant. Rows that earn the same words share a warning."""

    def __init__(self) -> None:
        self._rows: dict[tuple[str, str], list[int]] = {}

    def add(self, code: str, row: int, detail: str) -> None:
        if (rows := self._rows.setdefault((code, detail), []))[-1:] != [row]:
            rows.append(row)

    def notices(self) -> list[Notice]:
        notices = []
        for (code, detail), rows in self._rows.items():
            named, more = ", ".join(map(str, rows[:_MOST_ROWS_NAMED])), len(rows[_MOST_ROWS_NAMED:])
            place = f"Row{'s' * (len(rows) > 1)} {named}{f' and {more} more' * bool(more)}"
            notices.append(Notice(code=code, detail=f"{place}: {detail}"))
        return notices


def unreadable(detail: str) -> RefusedError:
    return RefusedError(Problem.of_faults([fault((), detail)]))
