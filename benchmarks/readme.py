"""The README's first call as it is printed there, and the same trade in the demo's other netting sets."""

import json
import re
from pathlib import Path

from app import demo
from benchmarks.measure import Call, Json, warm_latencies
from benchmarks.report import Report

_SHARE_OF_CALLS = 5


def first_call() -> tuple[str, Json]:
    text = (Path(__file__).parents[1] / "README.md").read_text()
    route, body = re.findall(r"^curl [^\n]*:8000(\S+).*? -d '(.*?)'", text, re.MULTILINE | re.DOTALL)[0]
    return route, json.loads(body)


def measure_readme(report: Report, calls: int) -> None:
    (route, body), netting_sets = first_call(), demo.netting_sets()

    def against(set_id: str) -> Call:
        return lambda _: (route, body | {"netting_set": set_id})

    kinds = {"the README's call": against(body["netting_set"])}
    kinds |= {f"the same trade in {each}": against(each) for each in netting_sets if each != body["netting_set"]}
    markets = {demo.MARKET_ID: demo.market()}
    report.latencies(warm_latencies(markets, netting_sets, kinds, None, max(calls // _SHARE_OF_CALLS, 50)))
