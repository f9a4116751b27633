"""Ids and names as trade systems write them: they price as any others, and come back as they went in."""

import json
import re
from urllib.parse import quote

import pytest

from engine.spec.base import LABEL_PATTERN, NAME_PATTERN, label_fault
from tests.builders.credit_world import CIR, cds, credit_market
from tests.builders.inputs import CAPITAL, netting_set, swap
from tests.service.tools import ok, problem

IDS = ["IRS/2026/0012", "A B?c#d%2F&e/", 'OOO "Газ" \\ 1', "利" * 127 + "1", "利" * 127 + "2"]
NAMES = {"ACME": "Newco Holdings GmbH & Co. KG", "BANK": "Société Générale S.A.", "A": "N: A/S " + "é" * 121}


def renamed(value):
    text = json.dumps(value)
    for old, new in NAMES.items():
        text = re.sub(f'(?<=[":]){old}"', f'{new}"', text)
    return json.loads(text)


def test_every_name_is_a_label():
    for text in (f"{head}{chr(code)}{tail}" for code in range(256) for head, tail in (("", ""), ("a", "z" * 62))):
        if re.fullmatch(NAME_PATTERN, text):
            assert re.fullmatch(LABEL_PATTERN, text) and not label_fault(text)


@pytest.mark.parametrize(
    "text",
    ["", " A", "A ", "=1+1", "@A", "A\r\nB", "A\0", "A<b>", "A\u202eB", "A/../..", "e\u0301", "A\ud800", "A" * 129],
)
def test_what_could_mislead_is_refused(client, text):
    body = json.dumps(netting_set([swap(text)], counterparty=text))
    answer = client.put("/v1/netting-sets/labels-bad", content=body, headers={"Content-Type": "application/json"})
    assert {error["pointer"] for error in problem(answer, 422)["errors"]} == {"/counterparty", "/trades/0/id"}


def test_each_trade_is_cancelled_by_its_own_url(client):
    path = "/v1/netting-sets/labels"
    ok(client.put(path, json=netting_set([swap(id) for id in IDS], counterparty=NAMES["ACME"])), 201)
    for number, id in enumerate(IDS, 1):
        ok(client.delete(f"{path}/trades/{quote(id, safe='')}"), 204)
        assert [trade["id"] for trade in ok(client.get(path))["trades"]] == IDS[number:]


def test_any_names_price_as_plain_ones_do(client):
    capital = CAPITAL | {"credit_ratings": {"A": "BBB"}}
    market = credit_market(shocks=[], rate=0.02, volatility=0.008, capital=capital, credit_models={"ACME": CIR})
    market["correlations"] = [{"between": ["rates:EUR", "credit:ACME"], "value": 0.3}]

    def priced(ids, rename):
        trades = [*(swap(id, notional=1e6 * size, index="EUR-ESTR") for size, id in enumerate(ids, 1)), cds()]
        request = rename({"market": market, "netting_set": netting_set(trades)})
        request |= {"remove": ids[-1:], "include": ["trades"], "settings": {"paths": 64, "grid": ["1Y", "11Y"]}}
        return ok(client.post("/v1/what-if", json=request, headers={"Prefer": "wait=120"}))["after"]

    plain, labelled = priced(list("VWXYZ"), dict), priced(IDS, renamed)
    assert [trade["id"] for trade in labelled["trades"]] == [*IDS[:-1], "CDS"]
    assert labelled["npv"] == pytest.approx(plain["npv"], rel=1e-12)
    # A name seeds its own random numbers.
    for figure in ("cva", "dva", "kva"):
        assert labelled[figure] == pytest.approx(plain[figure], rel=0.05)
