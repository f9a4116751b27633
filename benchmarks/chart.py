"""`python -m benchmarks.chart` draws the manual's table of times, from the page itself. It needs matplotlib."""

import re
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure

PAGE = Path(__file__).parents[1] / "docs/operations/performance.md"
CHART = PAGE.parents[1] / "assets/performance.svg"
_TIME = re.compile(r"([\d.]+) (ms|s)")
_SERIES = ("whatif-xva", "#1f5fae", "o"), ("ORE", "#c26a00", "D")


class Row(NamedTuple):
    measure: str
    ours: str
    ore: str


def rows() -> list[Row]:
    """Those that have a time."""
    table = (line.strip("|").split("|") for line in PAGE.read_text().splitlines() if line.startswith("|"))
    found = (Row(*(cell.strip().replace("`", "") for cell in cells[:3])) for cells in table)
    return [row for row in found if _TIME.fullmatch(row.ours)]


def _seconds(time: str) -> float:
    number, unit = time.split()
    return float(number) / (1000 if unit == "ms" else 1)


def main() -> None:
    table = rows()
    matplotlib.rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "whatif-xva", "font.size": 9})
    figure = Figure(figsize=(9, 0.27 * len(table) + 0.8), layout="constrained")
    axes = figure.add_subplot(xscale="log", xlabel="median time, on a logarithmic scale")
    for column, (name, colour, marker) in enumerate(_SERIES, 1):
        times = {place: row[column] for place, row in enumerate(table) if row[column]}
        axes.plot(list(map(_seconds, times.values())), list(times), marker, color=colour, label=name)
        for place, time in times.items():
            axes.annotate(time, (_seconds(time), place), (7, 0), textcoords="offset points", va="center")
    axes.set_yticks(range(len(table)), [row.measure for row in table])
    axes.set_xticks([0.01, 0.1, 1, 10, 100], ["10 ms", "100 ms", "1 s", "10 s", "100 s"])
    axes.set(xlim=(0.002, 400), ylim=(len(table) - 0.4, -0.6))
    axes.tick_params(which="both", length=0)
    axes.grid(color="#e6e6e6")
    axes.spines[:].set_visible(False)
    axes.legend(loc="upper right")
    figure.savefig(CHART, metadata={"Date": None, "Creator": None})


if __name__ == "__main__":
    main()
