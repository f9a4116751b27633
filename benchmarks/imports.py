"""How the time to import a blotter grows with its rows."""

import csv
import io
import time

from benchmarks import books
from benchmarks.report import Report
from benchmarks.service import serving


def measure_imports(report: Report) -> None:
    seconds = {}
    with serving("--workers", "1") as (_, client):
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
