"""The table in a file, in one section or several. Every row is a header, is read, is refused or is listed."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import islice

from app.files.headers import Column, Vocabulary, is_value, squashed, tidy
from app.files.reports import Faults, LeftOut, Reading, ReadingOptions, Warnings, unreadable
from app.files.sheets import UNCLOSED_QUOTE, Cell, Line, Sheet, text_sheets
from app.files.workbooks import UNCOMPUTED, worksheets

_ROWS_SEARCHED = 60
_DASHES, _PLACEHOLDERS = {"", "-", "--"}, {"n/a", "n.a.", "na", "null", "none", "nan", "nat", "<na>"}
_ERROR_VALUE = re.compile(r"#(?:n/?[avd]\b.*|[\w/\u00a1\u00bf]+[!?]|#+|getting_data|formula)", re.IGNORECASE)
_RULE = re.compile(r"[-=_*~+# ]+")
_TOTAL = re.compile(r"(?:grand |sub-? ?)?(?:totals?|sum|summe|gesamt)\b.*|.* total:?", re.IGNORECASE)
_UNIT_IN_WORDS = re.compile(
    r"\bin (?:[a-z]{3} )?(?:%|percent|bps?\b|basis points|thousands|millions?|billions?|mm?\b|mn\b|mio\b|bn\b|'?000)"
    r"|(?:^|\s)(?<![0-9] )(?:%|bps?)(?:\s|$)"
    r"|[(\[](?:[a-z]{3} ?)?(?:%|bps?|k|mm?|mn|bn|'?000s?)[)\]]",
    re.IGNORECASE,
)


@dataclass(eq=False)
class Section:
    """A header, with the titles straight above it. `columns` are those that are read, by field."""

    header_row: int
    by_place: list[Column]
    titles: list[list[str]]
    columns: dict[str, Column] = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    """`cells` are those that are not blank, by field. `placeholders` are those that say "n/a" or the like."""

    number: int
    section: Section
    cells: dict[str, Cell]
    placeholders: dict[str, str]
    ignored: list[tuple[Column, Cell]]
    moved: dict[str, str] = field(default_factory=dict)
    """By field: the one in whose column its cell is, if that is another."""

    def column(self, name: str) -> Column | None:
        return self.section.columns.get(self.moved.get(name, name))

    def heading(self, name: str) -> str | None:
        return column.heading if (column := self.column(name)) else None

    def marked_cells(self) -> Iterator[tuple[str, str]]:
        """Each field whose cell starts with #, as no value does, and what is wrong with it."""
        for name, cell in self.cells.items():
            if not (isinstance(cell, str) and cell.startswith("#")):
                continue
            if cell == UNCOMPUTED:
                yield name, "The file does not have this formula's result. Open it in a spreadsheet, and save it."
            elif _ERROR_VALUE.fullmatch(cell):
                yield name, f"{cell[:40]} is a spreadsheet's error, not a value. Correct the cell, or leave it blank."
            else:
                yield name, f'"{cell[:40]}" starts with #. Remove that sign, or the row if it is not meant to count.'


@dataclass
class Table:
    sheet: Sheet
    sections: list[Section] = field(default_factory=list)
    rows: list[Row] = field(default_factory=list)
    left_out: list[LeftOut] = field(default_factory=list)
    warnings: Warnings = field(default_factory=Warnings)

    def reading(self) -> Reading:
        columns = [column for section in self.sections for column in section.by_place]
        summary = {
            "header_row": self.sections[0].header_row,
            "columns": {column.heading: column.field for column in columns if column.field and not column.is_ignored},
            "ignored_columns": list(dict.fromkeys(column.heading for column in columns if column.is_ignored)),
            "left_out": sorted(self.left_out, key=lambda part: part.row or 0),
        }
        if len(self.sections) > 1:
            summary["further_header_rows"] = [section.header_row for section in self.sections[1:]]
        return self.sheet.reading.model_copy(update=summary)

    def warn_of_appearance(self, row: Row) -> None:
        """For a row that is taken, though the spreadsheet shows it otherwise."""
        if row.number in self.sheet.hidden_rows:
            self.warnings.add("hidden_cells", row.number, "Hidden or filtered out, and read all the same.")
        if row.number in self.sheet.struck_rows:
            self.warnings.add("struck_through", row.number, "Struck through, in whole or part, and read all the same.")


def is_placeholder(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in _PLACEHOLDERS


def read_table(content: bytes, fields: Mapping[str, str] | Vocabulary, options: ReadingOptions) -> Table:
    """`fields` gives the field for each squashed heading that is understood."""
    vocabulary = fields if isinstance(fields, Vocabulary) else Vocabulary(fields, options.ignore_columns)
    is_workbook = content.startswith(b"PK\x03\x04")
    sheets = worksheets(content) if is_workbook else text_sheets(content)
    sheet, clearest_header = _pick_sheet(sheets, vocabulary, options.sheet)
    table = Table(sheet)
    for other in sheets if is_workbook else ():
        if other is not sheet and other.lines:
            why = (
                "Another was picked." if options.sheet else "It is hidden." if other.is_hidden else "It has no header."
            )
            table.left_out.append(LeftOut(sheet=other.reading.sheet, reason=f"The sheet is not read. {why}"))
    reader = _TableReader(table, vocabulary)
    for line in sheet.lines:
        reader.take(line, line.number == clearest_header)
    reader.finish()
    return table


class _TableReader:
    """Takes a sheet's lines in order. Only what follows a line of text shows whether it is a title or a broken row."""

    def __init__(self, table: Table, vocabulary: Vocabulary) -> None:
        self._table, self._vocabulary, self._faults = table, vocabulary, Faults()
        self._texts: list[Line] = []
        self._unknown_places: set[int] = set()
        self._unused_header: Line | None = None
        self._width = 0

    def take(self, line: Line, is_header: bool) -> None:
        if line.is_unclosed or self._has_swallowed_rows(line):
            self._faults.add(line.number, None, UNCLOSED_QUOTE)
            return
        line = line._replace(cells=[tidy(cell) for cell in line.cells])
        if not (filled := [cell for cell in line.cells if cell != ""]):
            return
        if is_header or self._vocabulary.is_header(filled):
            self._open_section(line)
        elif all(isinstance(cell, str) and _RULE.fullmatch(cell) for cell in filled):
            self._leave_out(line, "A dividing line")
        elif self._is_comment(filled):
            self._leave_out(line, "A comment")
        elif not self._table.sections or _is_text(filled):
            self._texts.append(line)
        elif _is_total(filled) and not self._has_a_name(line):
            self._leave_out(line, "A total")
        else:
            for broken in self._take_texts():
                self._read(broken)
            self._read(line)

    def finish(self) -> None:
        for line in self._take_texts():
            # A last row that is cut short after its id is one word.
            if " " in _joined(line) or _joined(line).lower() in ("end", "eof"):
                self._leave_out(line, "A note under the table")
            else:
                self._read(line)
        self._faults.check()
        if not self._table.rows:
            raise unreadable(
                f"There is nothing under the header in row {self._table.sections[0].header_row}. Add a row."
            )
        self._drop_unused_section()

    def _take_texts(self) -> list[Line]:
        texts, self._texts = self._texts, []
        return texts

    def _has_swallowed_rows(self, line: Line) -> bool:
        """Two stray quotation marks make one cell of all that is between them: a row's worth of delimiters or more."""
        if not (delimiter := self._table.sheet.reading.delimiter):
            return False
        least = max(min(self._width or len(line.cells), len(line.cells)) - 1, 1 if self._width == 2 else 2)
        return any("\n" in text and text.count(delimiter) >= least for text in map(str, line.cells))

    def _is_comment(self, filled: list[Cell]) -> bool:
        """A row that starts with # is one of data if it has several cells, and a value among them."""
        if not str(filled[0]).startswith("#") or _ERROR_VALUE.fullmatch(str(filled[0])):
            return False
        return len(filled) < min(self._width or 3, 3) or not any(map(is_value, filled[1:]))

    def _has_a_name(self, line: Line) -> bool:
        """Whether a row that starts with "Total" is a quote of a name such as that."""
        places = self._table.sections[-1].by_place
        return any(cell != "" and column.field == "name" for column, cell in zip(places, line.cells, strict=False))

    def _leave_out(self, line: Line, what: str) -> None:
        text = _joined(line)
        self._table.left_out.append(LeftOut(row=line.number, reason=f'{what}: "{text[:80]}"'))
        if _UNIT_IN_WORDS.search(text[:500]):
            detail = "This names a unit, which is not applied. Give it in the column's heading, as in Rate (%)."
            self._table.warnings.add("unit_not_applied", line.number, detail)

    def _open_section(self, header: Line) -> None:
        table, titles = self._table, self._take_texts()
        above = titles[-1] if titles else self._unused_header
        earlier = self._drop_unused_section()
        for title in titles:
            self._leave_out(title, "Above a header")
            if _looks_like_data(title):
                detail = "This looks like data, but has no header above it and is not read."
                table.warnings.add("rows_above_header", title.number, detail)
        columns = self._vocabulary.header(
            header.cells, above.cells if above and above.number == header.number - 1 else ()
        )
        section = Section(header.number, columns, [*earlier, *(_words(title) for title in titles)])
        table.sections.append(section)
        self._unused_header = header
        self._unknown_places, self._width = set(), sum(bool(column.heading) for column in columns)

    def _drop_unused_section(self) -> list[list[str]]:
        """A header with no row under it, such as the upper of two, is left out. Its titles go to the next."""
        if self._unused_header is None:
            return []
        self._leave_out(self._unused_header, "A header with no row under it")
        return self._table.sections.pop().titles

    def _take_columns(self, section: Section) -> None:
        for place, column in enumerate(section.by_place):
            if column.field and not column.is_ignored:
                if (same := section.columns.setdefault(column.field, column)) is not column:
                    detail = f'"{same.heading}" is {column.field} too. Name one in ignore_columns.'
                    self._faults.add(section.header_row, column.heading, detail)
                if place in self._table.sheet.hidden_columns:
                    detail = f'The column "{column.heading}" is hidden, and read all the same.'
                    self._table.warnings.add("hidden_cells", section.header_row, detail)

    def _read(self, line: Line) -> None:
        section = self._table.sections[-1]
        if self._unused_header:
            self._unused_header = None
            self._take_columns(section)
        row = Row(line.number, section, {}, {}, [])
        for place, cell in enumerate(line.cells):
            if cell in _DASHES:
                continue
            column = section.by_place[place] if place < len(section.by_place) else None
            is_blank = is_placeholder(cell)
            if column and column.is_ignored:
                row.ignored.extend([] if is_blank else [(column, cell)])
                self._check_is_not_split(line, place)
            elif column and column.field:
                (row.placeholders if is_blank else row.cells)[column.field] = cell  # type: ignore[assignment]
            elif not is_blank:
                self._refuse_column(line, place, column)
        if row.cells:
            self._table.rows.append(row)
        else:
            self._leave_out(line, "Nothing in the columns that are read")

    def _check_is_not_split(self, line: Line, place: int) -> None:
        """A decimal comma with no quotes pushes a number's tail into the next column, unseen if that is ignored."""
        places = self._table.sections[-1].by_place
        if self._table.sheet.reading.delimiter != "," or len(line.cells) <= len(places) or not place:
            return
        pair, before = f"{line.cells[place - 1]},{line.cells[place]}", places[place - 1]
        if before.field not in (None, "id") and not before.is_ignored and re.fullmatch(r"-?\d+,\d+ ?\D{0,3}", pair):
            self._faults.add(line.number, before.heading, f"{pair[:40]} is split at its comma. Put it in quotes.")

    def _refuse_column(self, line: Line, place: int, column: Column | None) -> None:
        if place in self._unknown_places:
            return
        if column and column.heading:
            detail = f"This is no field that is known. {self._vocabulary.cure_for(column)}"
            self._faults.add(self._table.sections[-1].header_row, column.heading, detail)
        elif place == 0 and str(line.cells[0]).isdecimal():  # A data frame's row numbers.
            return
        else:
            detail = f"Column {place + 1} has no heading. Add one, or quote a value that was split."
            self._faults.add(line.number, None, detail)
        self._unknown_places.add(place)


def _words(line: Line) -> list[str]:
    return [str(cell) for cell in line.cells if cell != ""]


def _joined(line: Line) -> str:
    return " ".join(_words(line))


def _has_other_delimiters(cell: Cell) -> bool:
    """As a whole row does that is in quotes, or that was saved with another delimiter."""
    return len(re.findall(r"[;|\t]|,(?! )", str(cell))) > 1


def _is_text(filled: list[Cell]) -> bool:
    """One cell of words, or a label and its value."""
    first = filled[0]
    if not isinstance(first, str) or _ERROR_VALUE.fullmatch(first) or _has_other_delimiters(first):
        return False
    if len(filled) == 1:
        return not is_value(first) or bool(re.search(r" [^\W\d]{4}", first))
    return len(filled) == 2 and (first.endswith(":") or squashed(first) in ("counterparty", "client", "nettingset"))


def _is_total(filled: list[Cell]) -> bool:
    return bool(_TOTAL.fullmatch(str(filled[0])[:80])) and all(map(is_value, filled[1:]))


def _looks_like_data(line: Line) -> bool:
    filled = [cell for cell in line.cells if cell != ""]
    return (
        (len(filled) > 2 and any(map(is_value, filled)))
        or all(map(is_value, filled))
        or _has_other_delimiters(filled[0])
    )


def _pick_sheet(sheets: list[Sheet], vocabulary: Vocabulary, wanted: str | None) -> tuple[Sheet, int]:
    """The sheet or the delimiter that has a table, and the row that names the most fields."""
    tables, unclosed = [], Faults()
    for sheet in sheets:
        if (sheet.reading.sheet == wanted) if wanted else not sheet.is_hidden:
            lines = list(islice(sheet.lines, _ROWS_SEARCHED))
            scores = [(vocabulary.score([tidy(cell) for cell in line.cells]), -line.number) for line in lines]
            if scores and (best := max(scores))[0] >= 2:
                tables.append((best[0], sheet, -best[1]))
            elif lines and lines[-1].is_unclosed and not unclosed.listed:
                unclosed.add(lines[-1].number, None, UNCLOSED_QUOTE)
    if len(tables) > 1 and tables[0][1].reading.sheet:
        names = ", ".join(sheet.reading.sheet or "" for _, sheet, _ in tables)
        raise unreadable(f"Several sheets have a table: {names}. Pick one with the option sheet.")
    if not tables:
        unclosed.check()
        where = f"There is no sheet {wanted} with a header" if wanted else "No row of the file is a header"
        raise unreadable(f"{where}. Name the columns after the API's fields, such as {vocabulary.examples}.")
    return max(tables, key=lambda table: table[0])[1:]
