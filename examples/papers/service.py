"""What the scripts beside this one share: a call to a running service, and Markdown tables."""

import argparse
from collections.abc import Callable
from typing import Any

import httpx

Json = dict[str, Any]


def connect(description: str | None, paths: int = 8192) -> Callable[..., Json]:
    """Reads the command line, and gives a function that values a netting set, by default with the nonlinear method."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--url", default="http://127.0.0.1:8000")
    parser.add_argument("--paths", type=int, default=paths)
    options = parser.parse_args()
    client = httpx.Client(base_url=options.url, timeout=600, headers={"Prefer": "wait=600"}, trust_env=False)

    def value(market: Json, netting_set: Json, **settings: Any) -> Json:
        settings = {"method": "nonlinear", "paths": options.paths} | settings
        reply = client.post("/v1/xva", json={"market": market, "netting_set": netting_set, "settings": settings})
        answer: Json = reply.json()
        if reply.status_code != 200:
            raise SystemExit(answer.get("detail", "The service did not answer in time."))
        return answer

    return value


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def print_heading(*names: object) -> None:
    print_row(*names)
    print_row(*("---" for _ in names))
