"""Numbers as people write them. Whether a mark is a decimal or groups thousands is settled by the rest of the file."""

import re
from collections.abc import Iterable
from decimal import Decimal

from app.files.sheets import Cell, Unscaled

_NUMBER = re.compile(
    r"(?P<before>[-+(]?) ?[\u20ac$\u00a3]? ?(?P<inner>-?)(?P<digits>[0-9.,][0-9.,' _]{0,40}?)"
    r"(?P<exponent>e[-+]?[0-9]{1,2})? ?(?P<unit>%|bps?|k|mm?|mn|mio|bn?)? ?[\u20ac$\u00a3]? ?(?P<after>[-)]?)"
)
_UNITS = {"%": "0.01", "bp": "0.0001", "bps": "0.0001", "k": "1e3", "b": "1e9", "bn": "1e9"}
_GROUPED = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}(?:(?:[{mark}' _][0-9]{{2,3}})*[{mark}' _][0-9]{{3}})") for mark in ".,"
}
_OTHER = {".": ",", ",": "."}


def unit_size(unit: str) -> Decimal:
    """Those that are not listed are ways to write a million."""
    return Decimal(_UNITS.get(unit, "1e6"))


def has_unit(cell: Cell) -> bool:
    match = _NUMBER.fullmatch(cell.lower()) if isinstance(cell, str) else None
    return isinstance(cell, Unscaled) or bool(match and match["unit"])


def _readings(digits: str) -> dict[str, str]:
    """The plain number for each decimal mark under which it is well formed."""
    readings = {}
    for mark, other in _OTHER.items():
        whole, _, fraction = digits.partition(mark)
        is_whole = whole.isdecimal() or _GROUPED[other].fullmatch(whole) or (not whole and fraction)
        if is_whole and (fraction.isdecimal() or not fraction):
            readings[mark] = re.sub(r"[^0-9]", "", whole) + "." + (fraction or "0")
    return readings


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """Those that some cell can only be read with."""
    marks: set[str] = set()
    for cell in set(cells):
        if (
            isinstance(cell, str)
            and (match := _NUMBER.fullmatch(cell.lower()))
            and len(readings := _readings(match["digits"])) == 1
        ):
            marks.update(readings)
    return marks


def read_number(cell: Cell, mark: str | None, scale: Decimal | None, *, is_small: bool = False) -> float:
    """`mark` is the decimal mark, if it is known. A number that `is_small`, such as a rate, has no thousands."""
    if isinstance(cell, Decimal):
        return float(cell if isinstance(cell, Unscaled) else cell * (scale or 1))
    match = _NUMBER.fullmatch(cell.lower()) if isinstance(cell, str) else None
    readings = _readings(match["digits"]) if match else {}
    if not (match and readings) or (match["before"] == "(") != (match["after"] == ")"):
        raise ValueError(f'"{str(cell)[:40]}" is not a number. Write one such as 2.75%, 0.0275 or 10m.')
    values = {decimal_mark: Decimal(text + (match["exponent"] or "")) for decimal_mark, text in readings.items()}
    if len(set(values.values())) > 1 and not is_small:
        if mark is None:
            both = " or ".join(f"{value.normalize():f}" for value in values.values())
            raise ValueError(f'"{cell}" could be {both}. Set the option decimal to point or comma.')
        values = {mark: values[mark]}
    value = min(values.values()) * (unit_size(match["unit"]) if match["unit"] else scale or 1)
    return float(-value if {"-", "("} & {match["before"], match["inner"], match["after"]} else value)
