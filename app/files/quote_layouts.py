"""Tables of quotes that are not one to a row: grids, and the central banks' downloads. Each is made into such rows."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal

from app.files.cells import text_of
from app.files.dates import read_tenor
from app.files.headers import Column, squashed
from app.files.reports import Faults, ReadingOptions
from app.files.sheets import Cell
from app.files.table import Row, Section, Table, read_table
from engine.spec.dates import NIGHTS
from workers.problems import RefusedError

_SERIES = {
    "estbeu000a2x2a25wt": "EUR-ESTR",
    "eondeoniatorate": "EUR-EONIA",
    "iudsoia": "GBP-SONIA",
    "avgintwo": "CAD-CORRA",
    "ecbestrvolwgttrmdmnrt": "EUR-ESTR",
}
"""The codes of the ECB, the Bank of England, the Bank of Canada and FRED. Their figures are all in percent."""
_PERCENT = Decimal("0.01")
# The fields of a download's headings. Its other columns are statistics and notes.
_NEW_YORK_FED = {"effectivedate": "pillar", "ratetype": "name", "rate": "value"}
_SDMX = {"timeperiod": "pillar", "key": "name", "obsvalue": "value"}
_FRED_DATE = "observationdate"
_AXES = {_FRED_DATE: "pillar", "timeperiod": "pillar", "expirytenor": "expiry", "optionswap": "expiry"}


def tenor_in(text: str) -> str | None:
    """With the overnight, tomorrow-next and spot-next of a money market's screen."""
    night = squashed(text).upper()
    return night if night in NIGHTS else read_tenor(text)


class _AnyHeading(Mapping[str, str]):
    """Makes each heading but a number a field of its own. Only one that `is_known` may be followed by a unit."""

    def __init__(self, is_known: Callable[[str], bool]) -> None:
        self._is_known = is_known

    def __getitem__(self, word: str) -> str:
        if not word or word.isdecimal():
            raise KeyError(word)
        return word

    def __contains__(self, word: object) -> bool:
        return self._is_known(str(word))

    def __iter__(self) -> Iterator[str]:
        return iter(())

    def __len__(self) -> int:
        return 0


class Layouts:
    """`fields` gives the field of each squashed heading, and `name_of` what a market calls one that is a name."""

    def __init__(self, fields: Mapping[str, str], name_of: Callable[[str], str | None]) -> None:
        self._fields, self._name_of = {**fields, **_AXES}, name_of

    def read(self, content: bytes, options: ReadingOptions) -> Table | None:
        """None if the file has no such layout."""
        headings = _AnyHeading(lambda word: bool(word in self._fields or tenor_in(word) or self._name_of(word)))
        try:
            table = read_table(content, headings, options)
        except RefusedError:
            return None
        readers = {section: self._download(section) or self._grid(section) for section in table.sections}
        if not all(readers.values()):
            return None
        table.rows = [part for row in table.rows if (read := readers[row.section]) for part in read(row)]
        return table

    def _download(self, section: Section) -> Callable[[Row], list[Row]] | None:
        fields = next((known for known in (_NEW_YORK_FED, _SDMX) if known.keys() <= section.columns.keys()), None)
        if fields is None:
            return None
        _relabel(section, fields)
        columns = {field: replace(section.columns[word], scale=_PERCENT) for word, field in fields.items()}
        fixings = replace(section, columns=columns)

        def read(row: Row) -> list[Row]:
            cells = {field: row.cells[word] for word, field in fields.items() if word in row.cells}
            name = text_of(cells.get("name", ""))
            cells |= {"type": "fixing", "name": _SERIES.get(squashed(name), name)}
            return [replace(row, section=fixings, cells=cells)]

        return read

    def _grid(self, section: Section) -> Callable[[Row], list[Row]] | None:
        """Names or tenors head the columns of values, and the other columns say the rest."""
        words = [word for word in section.columns if not (word == "timeperiod" and "date" in section.columns)]
        axes = {word: self._fields[word] for word in words if word in self._fields}
        across = {word: self._heads(section.columns[word]) for word in words if word not in axes}
        headed = {field for cells in across.values() for field in cells} - {"type"}
        if not axes or len(headed) != 1 or len({*headed, "value", *axes.values()}) != len(axes) + 2:
            return None
        faults = Faults()
        for word in (word for word, cells in across.items() if not cells):
            what = "a tenor" if "pillar" in headed else "an index, or a name in the market"
            detail = f"This is not {what}. Correct it, or name it in ignore_columns."
            faults.add(section.header_row, section.columns[word].heading, detail)
        faults.check()
        _relabel(section, axes | dict.fromkeys(across, "value"))
        shared, parts = {field: section.columns[word] for word, field in axes.items()}, {}
        for word, cells in across.items():
            column = section.columns[word]
            if "type" in cells or _FRED_DATE in axes:
                column = replace(column, scale=_PERCENT)
            parts[word] = replace(section, columns=dict.fromkeys(("value", *cells), column) | shared)

        def read(row: Row) -> list[Row]:
            own = {field: row.cells[word] for word, field in axes.items() if word in row.cells}
            return [
                replace(row, section=parts[word], cells=own | cells | {"value": row.cells[word]})
                for word, cells in across.items()
                if row.cells.get(word, ".") != "."  # a gap, which FRED marks with a point
            ]

        return read

    def _heads(self, column: Column) -> dict[str, Cell]:
        """The cells that a heading gives to each value under it."""
        if name := self._name_of(column.word):
            return {"name": name}
        if series := next((index for code, index in _SERIES.items() if column.word.endswith(code)), None):
            return {"name": series, "type": "fixing"}
        # A squashed 1.5Y would be 15Y.
        tenor = None if re.search("[0-9][.,/ -]+[0-9]", column.heading) else tenor_in(column.word)
        return {"pillar": tenor} if tenor else {}


def _relabel(section: Section, fields: Mapping[str, str]) -> None:
    """For the report of how the file was read."""
    section.by_place = [
        replace(column, field=fields.get(column.word), is_ignored=bool(column.heading) and column.word not in fields)
        for column in section.by_place
    ]
