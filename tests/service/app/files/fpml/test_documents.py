"""Which of a file's trades are live, whose they are, and what the service answers."""

import re
import tracemalloc

import pytest

from benchmarks.imports import fpml_file
from tests.builders.fpml import (
    MARKET,
    identifier,
    message,
    money,
    npv,
    payment,
    read,
    streams,
    trade,
    xml,
)
from tests.builders.inputs import request
from tests.service.tools import ok, problem
from workers.problems import RefusedError

KEPT = message(trade(name="KEPT"))
NAMED = identifier("T", tag="tradeIdentifier")


def batch(*messages):
    return xml(batch="".join(messages))


def ids(file):
    return [own.id for own in file.booking.trades]


def left_out(file):
    return {part.id: part.reason for part in file.booking.reading.left_out or ()}


def refusal(text, party="us"):
    with pytest.raises(RefusedError) as caught:
        read(text, party)
    return caught.value.problem.detail


def test_a_trade_takes_the_banks_id_or_one_that_its_terms_give():
    both = message(trade(header=identifier("THEIRS", "them")))
    assert (ids(read(both)), ids(read(both, "ACME"))) == (["T"], ["THEIRS"])
    unnamed = message(trade(name=None) * 2 + trade(xml(swap=streams(0.03)), name=None))
    assert len(set(ids(read(unnamed)))) == 3 and ids(read(unnamed)) == ids(read(unnamed.replace("><", ">\n<")))
    assert "used twice" in refusal(message(trade() * 2))


def test_the_bank_must_be_named_and_be_a_party():
    for party in (None, "NOBODY"):
        assert "BANK-LEI or us, ACME or them" in refusal(KEPT, party)
    theirs = message(trade(name="THEIRS")).replace("BANK-LEI", "THIRD")
    file = read(batch(KEPT, theirs, message(trade(), client="NEWCO")), "BANK-LEI")
    assert list(left_out(file)) == ["THEIRS"]
    assert {name: party.name for name, party in file.counterparty_of.items()} == {"KEPT": "ACME", "T": "NEWCO"}


def test_a_payment_to_a_third_party_is_not_netted():
    fee = payment("us", 5, "2027-01-04")
    broker = fee.replace('"them"', '"broker"')
    assert (
        "one other party" in read(message(trade(xml(swap=streams() + xml(additionalPayment=broker))))).unsupported["T"]
    )
    assert ids(read(message(trade(xml(swap=streams(), otherPartyPayment=broker))))) == ["T"]
    assert "otherPartyPayment" in read(message(trade(xml(swap=streams(), otherPartyPayment=fee)))).unsupported["T"]


@pytest.mark.parametrize(
    "ending",
    [
        message(trade(), "executionRetracted"),
        message(trade(), "clearingRefused"),
        message(xml(correlationId="C1"), "requestConfirmationRetracted"),
        message(xml(termination=NAMED + xml(outstandingNotionalAmount=money("0.00"))), "executionAdvice"),
        message(xml(termination=trade().replace("trade>", "originalTrade>")), "requestConfirmation"),
        message(xml(deClear=NAMED), "requestClearing"),
        message(xml(terminatingEvent="Compression") + trade(), "executionNotification"),
        message(xml(clearingStatusItem=NAMED + xml(statusValue="Rejected")), "clearingStatus"),
        message(trade(header=xml(partyTradeInformation=xml(reportingRegime=xml(actionType="C"))))),
    ],
    ids=range(9),
)
def test_a_trade_that_a_message_ends_is_not_booked_wherever_that_stands(ending):
    live = message(xml(correlationId="C1") + trade(), "executionNotification")
    for text in (batch(live, ending, KEPT), batch(ending, live, KEPT)):
        file = read(text)
        assert ids(file) == ["KEPT"] and not file.unsupported and "T" in left_out(file)
    assert "no live trade" in refusal(ending)


@pytest.mark.parametrize(
    ("event", "word"),
    [
        (xml(termination=NAMED + xml(outstandingNotionalAmount=money(4e7))), "partial termination"),
        (xml(increase=NAMED), "increase"),
        (xml(novation=trade().replace("trade>", "oldTrade>")), "novation"),
    ],
    ids=range(3),
)
def test_a_trade_that_an_event_changes_is_refused(event, word):
    changed = message(event, "executionAdvice")
    for text in (changed, batch(message(trade()), changed)):
        file = read(text)
        assert not ids(file) and word in file.unsupported["T"]


def test_the_latest_correction_holds_and_a_repeat_counts_once():
    def sent(rate, sequence, is_correction="true"):
        head = xml(isCorrection=is_correction, correlationId="C1", sequenceNumber=sequence)
        return message(head + trade(xml(swap=streams(rate))), "requestConfirmation")

    def rates(*messages):
        return [own.legs[0].rate for own in read(batch(*messages)).booking.trades]

    assert rates(sent(0.03, 3), sent(0.01, 1, "false"), sent(0.02, 2)) == [0.03]
    amended = message(
        xml(amendment=trade(xml(swap=streams(0.04))) + xml(agreementDate="2026-06-30")), "executionAdvice"
    )
    assert rates(sent(0.03, 3), amended) == [0.04]
    assert rates(message(trade(), "requestConfirmation"), message(trade(), "confirmationAgreed")) == [0.025]
    assert "used twice" in refusal(batch(message(trade()), sent(0.01, 1, "false")))


def test_clearing_books_the_cleared_trade_and_not_the_submitted_one():
    cleared = message(xml(clearing=xml(submitted=trade(), cleared=trade(name="CLEARED"))), "clearingConfirmed")
    assert ids(read(batch(message(trade(), "requestClearing"), cleared))) == ["CLEARED"]


def test_an_unknown_message_or_part_of_one_refuses_its_trades_and_an_envelope_earns_a_warning():
    assert "confirmationDisputed" in read(message(trade(), "confirmationDisputed")).unsupported["T"]
    assert "novelty" in read(message(trade() + xml(novelty="1"))).unsupported["T"]
    (warning,) = read(xml(envelope=xml(state="void") + KEPT)).booking.warnings
    assert warning.code == "term_left_out" and "state" in warning.detail


def test_prefixes_encodings_and_business_centres_that_trades_share():
    prefixed = re.sub("<(/?)", r"<\1f:", KEPT).replace("xmlns=", "xmlns:f=")
    assert read("\ufeff \n" + prefixed).booking.trades == read(KEPT).booking.trades
    centres = xml(businessCenters=xml(businessCenter="EUTA"))
    first = trade(name="A").replace("<businessCenters>", '<businessCenters id="target">', 1)
    one, other = read(
        message(first + trade().replace(centres, '<businessCentersReference href="target"/>'))
    ).booking.trades
    assert one.legs == other.legs


@pytest.mark.parametrize(
    ("text", "word"),
    [
        ('<!DOCTYPE a [<!ENTITY b "c">]>' + KEPT, "document type"),
        (KEPT[:-40], "well-formed"),
        (KEPT.replace("FpML-5/confirmation", "2007/FpML-4-4"), "FpML 5"),
        (message("<a>" * 200 + "</a>" * 200), "levels deep"),
    ],
    ids=range(4),
)
def test_xml_that_is_not_accepted(text, word):
    assert word in refusal(text)


def test_a_trade_with_any_one_element_gone_or_garbled_is_read_or_refused():
    text = fpml_file(1).decode()
    for found in re.finditer(r"<(\w+)[^<>]*?(?:/>|>[^<]+</\1>)", text):
        for other in ("", f"<{found[1]}>-7</{found[1]}>"):
            try:
                file = read(text[: found.start()] + other + text[found.end() :], "bank")
            except RefusedError:
                continue
            assert len(file.booking.trades) + len(file.unsupported) == 1


def test_memory_stays_within_a_few_times_the_file():
    text = fpml_file(100).decode()
    read(KEPT)
    tracemalloc.start()
    try:
        assert len(ids(read(text, "BANK"))) == 100
        assert tracemalloc.get_traced_memory()[1] < 4.5 * len(text)
    finally:
        tracemalloc.stop()


def test_the_service_tells_fpml_by_its_content_and_prices_what_it_booked(client):
    def post(**options):
        text = message(trade() + trade(xml(bondOption=""), name="BAD"))
        return client.post("/v1/netting-sets/from-fpml-test/imports", content=text.encode("utf-16"), params=options)

    assert "option party" in problem(post(), 422)["detail"]
    assert problem(post(party="BANK-LEI"), 422)["errors"][0]["pointer"] == "/trades/BAD"
    answer = ok(post(party="BANK-LEI", skip_unsupported=True), 201)
    assert (answer["reading"]["format"], answer["count"], list(answer["unsupported"])) == ("fpml", 1, ["BAD"])
    body = request([], on=MARKET, paths=64, grid=["1Y"]) | {"netting_set": "from-fpml-test"}
    assert ok(client.post("/v1/xva", json=body))["npv"] == pytest.approx(npv(swap=streams()))
