"""A blotter's trades, for one netting set or for each that it names."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from app.files.blotter import grouping, selection
from app.files.blotter.columns import NETTING_HINTS, columns_of_kind
from app.files.blotter.drafts import Draft, is_json
from app.files.blotter.mappings import ColumnMapping
from app.files.blotter.trades import read_trade
from app.files.cells import CellReader, text_of
from app.files.owners import Owner
from app.files.reports import Faults, Reading, ReadingOptions, Warnings, where
from app.files.table import Row, read_table
from engine.spec import Notice, Trade
from engine.spec.errors import Path

_NUMERIC, _DATED = columns_of_kind("number"), columns_of_kind("date")
_SHARED_OPTIONS = "date_order", "decimal", "sheet", "type"
_NO_MAPPING = ColumnMapping()


@dataclass(frozen=True)
class Booking:
    """`places` says where in the file each trade is, as a path and in words. `skipped` has reasons, by id."""

    reading: Reading
    trades: list[Trade]
    places: list[tuple[Path, str]]
    warnings: list[Notice] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)


def read_blotter(
    content: bytes,
    options: ReadingOptions,
    target: Mapping[str, str],
    mapping: ColumnMapping = _NO_MAPPING,
    *,
    may_skip: bool = False,
) -> Booking:
    """`target` has the `netting_set` and the `counterparty` whose live trades are taken."""
    blotter = _Blotter(content, options, mapping, may_skip)
    booking = blotter.booking(selection.live_rows(blotter.table, target, mapping, blotter.faults))
    reading, warnings = blotter.finish()
    return Booking(reading, booking.trades, booking.places, warnings, booking.skipped)


def read_blotter_book(
    content: bytes,
    options: ReadingOptions,
    set_of: Callable[[Owner, bool], str | None],
    mapping: ColumnMapping = _NO_MAPPING,
    *,
    may_skip: bool = False,
) -> tuple[Reading, list[Notice], dict[str, Booking]]:
    """`set_of` gives the id of an owner's netting set, and is told whether the row is live."""
    blotter = _Blotter(content, options, mapping, may_skip)
    by_set = selection.rows_by_set(blotter.table, set_of, mapping, blotter.faults)
    bookings = {set_id: blotter.booking(rows) for set_id, rows in by_set.items()}
    return *blotter.finish(), bookings


class _Blotter:
    def __init__(self, content: bytes, options: ReadingOptions, mapping: ColumnMapping, may_skip: bool) -> None:
        options = options.model_copy(
            update={name: getattr(options, name) or getattr(mapping, name) for name in _SHARED_OPTIONS}
        )
        self._own_indices = mapping.own_indices
        self.table, self.faults = read_table(content, mapping.vocabulary(options.ignore_columns), options), Faults()
        for row in self.table.rows:
            mapping.reword(row)
        self._reader = CellReader(self.table, options, _NUMERIC, _DATED)
        self._type, self._may_skip = options.type, may_skip
        grouping.leave_out_totals(self.table, self._reader)
        grouping.carry_down(self.table.rows)

    def booking(self, rows: list[Row]) -> Booking:
        booking = Booking(self.table.sheet.reading, [], [])
        _warn_of_netting(rows, self.table.warnings)
        for own, has_a_row_each in grouping.by_trade(rows, self.faults):
            draft, name = (
                Draft(own, self._reader, self.table.warnings, self._own_indices),
                grouping.id_of(own[0]),
            )
            if trade := read_trade(draft, self._type, _DATED, has_a_row_each=has_a_row_each):
                booking.trades.append(trade)
                booking.places.append((("rows", own[0].number), f"Row {own[0].number}"))
                for row in own:
                    self.table.warn_of_appearance(row)
            elif self._may_skip and name and not name.startswith("#"):
                name = draft.fields.get("id", name) if is_json(name) else name
                booking.skipped[str(name)] = " ".join(f"{where(*fault[:2])}: {fault[2]}" for fault in draft.faults)
            else:
                for fault in draft.faults:
                    self.faults.add(*fault)
        return booking

    def finish(self) -> tuple[Reading, list[Notice]]:
        self.faults.check()
        return self.table.reading(), self.table.warnings.notices()


def _warn_of_netting(rows: list[Row], warnings: Warnings) -> None:
    firsts = defaultdict[str, dict[str, int]](dict)
    for row in rows:
        filled = {column.heading: text_of(cell) for column, cell in row.ignored}
        for column in row.section.by_place:
            if column.is_ignored and column.word in NETTING_HINTS:
                firsts[column.heading].setdefault(filled.get(column.heading, "").casefold(), row.number)
    for heading, by_value in firsts.items():
        for number in by_value.values() if len(by_value) > 1 else ():
            detail = f'These differ in "{heading}", which is not read, and are netted all the same.'
            warnings.add("may_not_net", number, detail)
