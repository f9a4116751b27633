"""Funding sets, comparisons, portfolios and the extra parts of an answer, over HTTP."""

from tests.builders.funding_sets import HELD, given
from tests.builders.http_requests import SETTINGS, as_json, stored
from tests.builders.inputs import CAPITAL, TWO_WAY, compare, netting_set, portfolio, request, swap, what_if
from tests.builders.sets import GROUPS, funded_market, grouped_book
from tests.service.tools import ok, problem

IDS = ["member-0", "member-1", "member-2"]


def store_members(client):
    assert client.put("/v1/markets/funded", json=given()).is_success
    for set_id, each in zip(IDS, HELD, strict=True):
        assert client.put(f"/v1/netting-sets/{set_id}", json=each).is_success
    return {"market": "funded", "settings": SETTINGS}, {"market": given(), "settings": SETTINGS}


def test_every_part_of_an_answer_is_the_librarys(client):
    terms = {"collateral_groups": GROUPS, "pfe_limits": {"5Y": 1e5}}
    body = request(grouped_book(), TWO_WAY | {"initial_margin": {}}, funded_market(capital=CAPITAL), terms, **SETTINGS)
    change = {"add": [swap("NEW")], "scenarios": [{"name": "up", "curves": {"EUR-ESTR": 0.01}}]}
    include = ["break_even", "allocation", "sensitivities", "summary", "periods", "standalone"]
    found = ok(
        client.post(
            "/v1/what-if",
            json=stored(client, "whole", body) | change | {"include": include},
            headers={"Prefer": "wait=120"},
        )
    )
    assert found == as_json(what_if(body, *include, **change))
    assert found["incremental"]["sensitivities"] and found["after"]["limits"]["first_breach"] and found["scenarios"]


def test_a_stored_funding_set_follows_its_netting_sets(client):
    by_id, inline = store_members(client)
    created = client.put("/v1/funding-sets/desk", json={"netting_sets": IDS})
    assert ok(created, 201)["netting_set_count"] == 3 and ok(client.get("/v1/funding-sets/desk")) == {
        "netting_sets": IDS
    }
    assert "desk" in [each["id"] for each in ok(client.get("/v1/funding-sets"))["items"]]

    def both(members):
        found = ok(
            client.post(
                "/v1/what-if", json=by_id | {"netting_set": IDS[0], "funding_set": "desk", "add": [swap("NEW")]}
            )
        )
        expected = what_if(
            inline | {"netting_set": HELD[0], "funding_set": {"netting_sets": members}}, add=[swap("NEW")]
        )
        assert found["funding_set"] == as_json(expected.funding_set)

    both(HELD)
    ok(client.post(f"/v1/netting-sets/{IDS[1]}/trades", json=swap("LATER")), 201)
    both([HELD[0], HELD[1] | {"trades": [*HELD[1]["trades"], swap("LATER")]}, HELD[2]])

    ok(client.delete(f"/v1/netting-sets/{IDS[2]}"), 204)
    lost = problem(client.post("/v1/portfolio", json=by_id | {"funding_set": "desk"}), 404)
    assert lost["errors"][0]["pointer"] == "/funding_set/netting_sets/2"
    problem(client.put("/v1/funding-sets/desk", json={"netting_sets": IDS}), 404)
    problem(client.put("/v1/funding-sets/desk", json={"netting_sets": IDS[:1] * 2}), 422)
    problem(client.delete("/v1/funding-sets/desk", headers={"If-Match": '"other"'}), 412)
    ok(client.delete("/v1/funding-sets/desk", headers={"If-Match": created.headers["ETag"]}), 204)
    assert (
        problem(client.post("/v1/portfolio", json=by_id | {"funding_set": "desk"}), 404)["errors"][0]["pointer"]
        == "/funding_set"
    )


def test_a_counterpartys_stored_sets_are_found_by_its_name(client):
    by_id, inline = store_members(client)
    ok(client.put("/v1/netting-sets/member-3", json=HELD[1] | {"csa": TWO_WAY}), 201)
    found = ok(client.post("/v1/portfolio", json=by_id | {"counterparty": "RISKY"}))
    assert found["cva"] == portfolio(inline | {"netting_sets": [HELD[1], HELD[1] | {"csa": TWO_WAY}]}).cva
    assert [each["id"] for each in found["counterparties"][0]["netting_sets"]] == ["member-1", "member-3"]
    problem(client.post("/v1/portfolio", json=by_id | {"counterparty": "NOBODY"}), 404)


def test_stored_sets_are_compared_and_novated_between(client):
    by_id, inline = store_members(client)

    def alternatives(sets):
        novation = {
            "name": "novate",
            "netting_set": sets[0],
            "remove": ["T1"],
            "add": [],
            "novate_to": netting_set([], counterparty="RISKY"),
        }
        return {
            "add": [swap("NEW")],
            "alternatives": [
                *({"name": name, "netting_set": each} for name, each in zip(IDS, sets, strict=True)),
                novation,
            ],
        }

    assert ok(client.post("/v1/comparisons", json=by_id | alternatives(IDS))) == as_json(
        compare(inline | alternatives(HELD))
    )
    lost = problem(client.post("/v1/comparisons", json=by_id | alternatives([*IDS[:2], "nowhere"])), 404)
    assert lost["errors"][0]["pointer"] == "/alternatives/2/netting_set"


def test_a_trade_cannot_be_booked_into_a_group_that_is_not_there(client):
    ok(client.put("/v1/netting-sets/grouped", json=netting_set([]) | {"collateral_groups": GROUPS}), 201)
    refused = problem(client.post("/v1/netting-sets/grouped/trades", json=swap(collateral_group="lost")), 422)
    assert refused["errors"][0]["pointer"] == "/collateral_group"
    assert (
        ok(client.post("/v1/netting-sets/grouped/trades", json=swap(collateral_group="new")), 201)["trade_count"] == 1
    )
