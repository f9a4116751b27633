"""Figures and ratios as Markdown tables."""

from benchmarks.measure import Latency


class Report:
    def __init__(self) -> None:
        self.figures = ["| measure | figure |", "| --- | --- |"]
        self.ratios = ["| ratio | measured | target | met |", "| --- | --- | --- | --- |"]

    def figure(self, name: str, text: str) -> None:
        self.figures.append(f"| {name} | {text} |")

    def latencies(self, latencies: dict[str, Latency]) -> None:
        for name, latency in latencies.items():
            self.figure(name, f"{1000 * latency.median:.1f} ms median, {1000 * latency.p99:.1f} ms p99")

    def at_most(self, name: str, value: float, target: float) -> None:
        self.ratios.append(f"| {name} | {value:.2f} | at most {target:g} | {'yes' if value <= target else 'NO'} |")

    def at_least(self, name: str, value: float, target: float) -> None:
        self.ratios.append(f"| {name} | {value:.3g} | at least {target:g} | {'yes' if value >= target else 'NO'} |")
