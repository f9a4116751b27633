"""Answers as plain text."""

from engine.spec import WhatIf
from engine.spec.results import Figures

_ROWS = {"NPV": "npv", "CVA": "cva", "DVA": "dva", "Charge": "charge"}


def what_if_table(answer: WhatIf) -> str:
    columns: dict[str, Figures] = {"before": answer.before, "after": answer.after, "incremental": answer.incremental}
    if answer.standalone:
        columns["standalone"] = answer.standalone
    largest = max(abs(getattr(figures, field)) for figures in columns.values() for field in _ROWS.values())
    decimals = 0 if largest >= 10_000 else 4

    def amount(value: float | None) -> str:
        return "" if value is None else f"{value:z,.{decimals}f}"

    rows = [[answer.after.currency, *columns]]
    rows[0].insert(4, "std. error")
    for label, field in _ROWS.items():
        rows.append([label, *(amount(getattr(figures, field)) for figures in columns.values())])
        rows[-1].insert(4, amount(getattr(answer.incremental.standard_errors, field, None)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        (
            label.ljust(widths[0])
            + "".join(cell.rjust(width + 3) for cell, width in zip(cells, widths[1:], strict=True))
        ).rstrip()
        for label, *cells in rows
    ]
    notices = dict.fromkeys(notice.detail for notice in (*answer.before.warnings, *answer.after.warnings))
    return "\n".join([*lines, *(f"Warning: {notice}" for notice in notices)])
