"""Answers as plain text."""

from engine.spec import WhatIf
from engine.spec.requests.runs import Run
from engine.spec.results.valuation import Figures

_LABELS = "NPV", "CVA", "DVA", "FCA", "FBA", "ColVA", "MVA", "KVA", "Charge"


def what_if_table(answer: WhatIf) -> str:
    columns: dict[str, Figures] = {"before": answer.before, "after": answer.after, "incremental": answer.incremental}
    if answer.standalone:
        columns["standalone"] = answer.standalone
    shown = {label: label.lower() for label in _LABELS if getattr(answer.incremental, label.lower()) is not None}
    largest = max(abs(getattr(figures, field) or 0) for figures in columns.values() for field in shown.values())
    decimals = 0 if largest >= 10_000 else 4

    def amount(value: float | None) -> str:
        return "" if value is None else f"{value:z,.{decimals}f}"

    rows = [[answer.after.currency, *columns]]
    rows[0].insert(4, "std. error")
    for label, field in shown.items():
        rows.append([label, *(amount(getattr(figures, field)) for figures in columns.values())])
        rows[-1].insert(4, amount(getattr(answer.incremental.standard_errors, field, None)))
    errors = answer.incremental.nonlinear.standard_errors if answer.incremental.nonlinear else {}
    for field in ("tva", "nva") if errors else ():
        rows.append([field.upper(), *(amount(getattr(figures.nonlinear, field)) for figures in columns.values())])
        rows[-1].insert(4, amount(errors[field]))
    lines = _aligned(rows)
    if plain := answer.incremental.independent:
        lines.append(f"If defaults were independent: incremental CVA {amount(plain.cva)}, DVA {amount(plain.dva)}")
    if break_even := answer.break_even:
        lines.append(
            f"Break-even rate: {break_even.fixed_rate:.4%}, which is par {1e4 * break_even.running_spread:+z.2f} bp"
        )
    if limits := answer.after.limits:
        breach = f", first breached on {limits.first_breach.date}" if limits.first_breach else ""
        lines.append(f"PFE headroom: {amount(limits.headroom)}{breach}")
    if change := answer.funding_set:
        prices = change.transfer_prices
        lines.append(f"Transfer price: {amount(prices.fva_fda)} with FVA, {amount(prices.fca_fba)} with FCA and FBA")
    for scenario in answer.scenarios or ():
        lines.append(f"Charge in {scenario.name}: {amount(scenario.incremental.charge)}")
    notices = dict.fromkeys(notice.detail for notice in (*answer.before.warnings, *answer.after.warnings))
    return "\n".join([*lines, *(f"Warning: {notice}" for notice in notices)])


def run_table(run: Run) -> str:
    priced = [
        *((row.id, row.figures) for row in run.netting_sets if row.figures),
        *([("Total", run.total)] if run.total else ()),
    ]
    labels = [label for label in _LABELS if any(getattr(figures, label.lower()) is not None for _, figures in priced)]
    rows = [[name, *(f"{getattr(figures, label.lower()) or 0:z,.0f}" for label in labels)] for name, figures in priced]
    failures = (printable(f"{row.id} failed: {row.error}") for row in run.netting_sets if row.error)
    return "\n".join([*_aligned([[run.currency, *labels], *rows]), *failures])


def printable(line: str) -> str:
    """A problem quotes its input, whose control characters must not drive the terminal."""
    return "".join(character if character.isprintable() else ascii(character)[1:-1] for character in line)


def _aligned(rows: list[list[str]]) -> list[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        (
            label.ljust(first) + "".join(cell.rjust(width + 3) for cell, width in zip(cells, widths, strict=True))
        ).rstrip()
        for label, *cells in rows
    ]
