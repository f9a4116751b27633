"""The command line as a client of a running service."""

import json
import os
import shlex
import time
from collections.abc import Callable
from typing import Any

import httpx

from app import demo
from app.access import is_loopback
from app.commands import CommandError
from app.commands.tables import printable, what_if_table
from engine.spec import WhatIf

_POLL_SECONDS = 0.2


class Service:
    def __init__(self, url: str) -> None:
        self.url = url.rstrip("/")
        try:
            host = httpx.URL(self.url).host
        except httpx.InvalidURL:
            raise CommandError(f"{url} is not a URL. Give one such as http://127.0.0.1:8000.") from None
        key = os.environ.get("XVA_API_KEY", "").strip()
        if not (key.isascii() and key.isprintable()):
            raise CommandError("XVA_API_KEY has characters that no key has. Paste it again.")
        headers = {"Authorization": f"Bearer {key}"} if key else {}
        # Loopback is never reached through the environment's proxy.
        self._client = httpx.Client(base_url=self.url, headers=headers, timeout=600, trust_env=not is_loopback(host))

    def is_ready(self) -> bool:
        try:
            # The empty job proves the whole road, and opens the connections that the first what-if would wait for.
            return (
                self._client.get("/readyz", timeout=2).is_success and not self._client.post("/v1/ping").is_server_error
            )
        except httpx.TransportError:
            return False

    def download(self, path: str) -> bytes:
        reply = self._send("GET", path)
        if reply.is_error:
            raise _failure(self._answer(reply))
        return reply.content

    def _send(self, method: str, path: str, **request: Any) -> httpx.Response:
        try:
            return self._client.request(method, path, **request)
        except httpx.TransportError as error:
            raise CommandError(f"No answer from {self.url} ({error}). Start `xva serve`, or give --url.") from None

    def _answer(self, reply: httpx.Response) -> Any:
        try:
            return reply.json()
        except ValueError:
            raise CommandError(f"{self.url} did not answer as whatif-xva does. Check --url.") from None

    def call(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        on_progress: Callable[[float], None] = lambda _: None,
        media_type: str = "application/json",
    ) -> Any:
        """The answer, after following a job to its end if need be. Ctrl-C cancels the job."""
        reply = self._send(method, path, content=body, headers={"Content-Type": media_type})
        answer = self._answer(reply)
        if reply.is_error:
            raise _failure(answer)
        if reply.status_code != 202:
            return answer
        try:
            while answer["status"] in ("queued", "running"):
                time.sleep(_POLL_SECONDS)
                answer = self.call("GET", reply.headers["Location"])
                on_progress(answer["progress"])
        except KeyboardInterrupt:
            answer = self.call("DELETE", reply.headers["Location"])
        if answer["status"] != "succeeded":
            raise _failure(answer["error"] or {"detail": "The job was cancelled."})
        return answer["result"]


def _line(pointer: str, detail: str) -> str:
    """A fault in a file says in words which row or trade it is at."""
    is_said = pointer.startswith(("/rows/", "/trades/")) and detail.startswith(("Row ", "Trade "))
    return detail if is_said or not pointer else f"{pointer}: {detail}"


def _failure(problem: dict[str, Any]) -> CommandError:
    lines = [_line(fault["pointer"], fault["detail"]) for fault in problem.get("errors", ())]
    return CommandError("\n".join(map(printable, lines or [str(problem.get("detail"))])))


def run_demo(service: Service) -> str:
    """Store the demo, and describe one priced what-if on it."""
    for market_id, market in ((demo.PREVIOUS_MARKET_ID, demo.previous_market()), (demo.MARKET_ID, demo.market())):
        service.call("PUT", f"/v1/markets/{market_id}", json.dumps(market).encode())
    netting_sets = demo.netting_sets()
    for set_id, netting_set in netting_sets.items():
        service.call("PUT", f"/v1/netting-sets/{set_id}", json.dumps(netting_set).encode())
    service.call("PUT", f"/v1/funding-sets/{demo.FUNDING_SET_ID}", json.dumps(demo.funding_set()).encode())
    request = demo.what_if()
    body, (swap,) = json.dumps(request), request["add"]
    answer = WhatIf.model_validate(service.call("POST", "/v1/what-if", body.encode()))
    url = shlex.quote(f"{service.url}/v1/what-if")
    return (
        f"\nStored the markets {demo.MARKET_ID} and {demo.PREVIOUS_MARKET_ID}, "
        f"the netting sets {', '.join(netting_sets)} "
        f"and the funding set {demo.FUNDING_SET_ID}.\n\n"
        f"What if {request['netting_set']} gains a {swap['maturity']} swap on {swap['notional']:,}, "
        f"{swap['direction']} at {swap['fixed_rate']:.2%}?\n\n{what_if_table(answer)}\n\nTo repeat it:\n\n"
        f"curl -s {url} -H 'Content-Type: application/json' -d {shlex.quote(body)}\n"
    )
