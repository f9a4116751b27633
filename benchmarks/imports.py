"""How the cost of an import grows with its file: a blotter's rows, and FpML's trades."""

import csv
import io
import re
import time
import tracemalloc
from pathlib import Path

import httpx

from app.files.fpml.documents import read_fpml
from benchmarks import books
from benchmarks.report import Report
from benchmarks.service import serving

_CONFIRMATION = Path(__file__).parents[1] / "examples" / "files" / "confirmation.xml"


def measure_imports(report: Report) -> None:
    with serving("--workers", "1") as (_, client):
        _measure_blotters(report, client)
        measure_fpml(report, client)


def _measure_blotters(report: Report, client: httpx.Client) -> None:
    seconds = {}
    for rows in (1_000, 10_000):
        writer = csv.DictWriter(text := io.StringIO(), books.swap(0))
        writer.writeheader()
        writer.writerows(map(books.swap, range(rows)))
        times = []
        for attempt in range(3):
            started, path = time.perf_counter(), f"/v1/netting-sets/set-{rows}-{attempt}/imports?counterparty=ACME"
            client.post(path, content=text.getvalue(), headers={"Content-Type": "text/csv"}).raise_for_status()
            times.append(time.perf_counter() - started)
        seconds[rows] = sorted(times)[1]
        report.figure(f"importing a blotter of {rows:,} rows", f"{seconds[rows]:.2f} s")
    report.at_most("an import's time for each row, 10,000 rows / 1,000", seconds[10_000] / seconds[1_000] / 10, 1.2)


def fpml_file(count: int) -> bytes:
    """The example's amortising swap, with other ids, rates and dates."""
    before, trade, after = re.split(r"(?s)( *<trade>.*</trade>\n)", _CONFIRMATION.read_text())

    def numbered(number: int) -> str:
        text = re.sub(r'"(\w+Periods|resets)"', rf'"\g<1>{number}"', trade).replace("/0012<", f"/{number}<")
        text = text.replace("2033-07-15", f"{2031 + number % 25}-07-15").replace("0.0265", f"0.02{number:05}")
        return text.replace("-07-15", f"-{1 + number % 12:02}-15")

    return "".join([before, *map(numbered, range(count)), after]).encode()


def measure_fpml(report: Report, client: httpx.Client) -> None:
    seconds, peaks = {}, {}
    for count in (1_000, 10_000):
        content, path = fpml_file(count), f"/v1/netting-sets/fpml-{count}/imports?party=BANK"
        started = time.perf_counter()
        client.post(path, content=content, headers={"Content-Type": "application/xml"}).raise_for_status()
        seconds[count] = time.perf_counter() - started
        tracemalloc.start()
        read_fpml(content, "BANK")
        peaks[count] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        figure = f"{seconds[count]:.1f} s, with {peaks[count] / 1e6:.0f} MB for the reader"
        report.figure(f"importing {count:,} FpML trades ({len(content) / 1e6:.0f} MB)", figure)
    report.at_most("seconds to import 10,000 FpML trades", seconds[10_000], 60)
    for name, costs in (("time", seconds), ("memory", peaks)):
        report.at_most(
            f"an FpML import's {name} for each trade, 10,000 / 1,000", costs[10_000] / costs[1_000] / 10, 1.2
        )
