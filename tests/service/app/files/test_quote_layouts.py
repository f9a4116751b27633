"""Quotes in grids, and fixings as central banks publish them."""

import pytest

from app.files.quotes import read_quotes
from app.files.reports import ReadingOptions
from tests.builders.inputs import market
from workers.problems import RefusedError


def read(text, on=None, name=None, **options):
    return read_quotes(text.encode(), ReadingOptions(**options), on or market(), name)


def codes(quotes):
    return [warning.code for warning in quotes.warnings]


def refusal(*arguments, **options):
    with pytest.raises(RefusedError) as refused:
        read(*arguments, **options)
    return " ".join(fault.detail for fault in refused.value.problem.errors)


def test_curves_across_take_the_markets_type_and_say_so():
    text = "Tenor,ESTR (bp),Euribor 6M\nO/N,190,\n18 MO,205,2.2%\n"
    assert read(text).values == {
        "/curves/EUR-ESTR/zero_rates/ON": 0.019,
        "/curves/EUR-ESTR/zero_rates/18M": 0.0205,
        "/curves/EUR-EURIBOR-6M/zero_rates/18M": 0.022,
    }
    assert (codes(read(text)), codes(read(text, type="zero_rate"))) == (["quotes_assumed"], [])


def test_tenors_across():
    values = read("Name;1Y;5Y\nACME;1,5%;2,5%\n", type="hazard_rate").values
    assert values == {"/credit/ACME/hazard_rates/1Y": 0.015, "/credit/ACME/hazard_rates/5Y": 0.025}


def test_a_pillar_finds_the_markets_spelling():
    on = market(curves={"EUR-ESTR": {"zero_rates": {"1Y3M": 0.02}}})
    quotes = read("Curve,Tenor,Zero rate\nESTR,1y3m,3%\n", on)
    assert quotes.market.curves["EUR-ESTR"].zero_rates == {"1Y3M": 0.03}


def test_a_matrix_of_swaptions():
    quotes = read("Expiry,2Y,10Y\n6M,81.5,77\n5Y,,70\n")
    surface = quotes.market.models["EUR"].swaption_volatilities
    assert (surface.type, surface.index) == ("normal", "EUR-EURIBOR-6M")
    assert surface.quotes == {"6M": {"2Y": 0.00815, "10Y": 0.0077}, "5Y": {"10Y": 0.007}}
    assert codes(quotes) == ["quotes_replaced", "quotes_assumed"]


def test_a_matrix_keeps_the_markets_terms():
    def on():
        surface = {"type": "lognormal", "index": "EUR-ESTR", "quotes": {"1Y": {"5Y": 0.3}}}
        return market({"type": "hull_white", "mean_reversion": 0.03, "swaption_volatilities": surface})

    quotes = read("Expiry,2Y,5Y\n1Y,28%,26%\n", on(), "ESTR")
    assert quotes.market.models["EUR"].swaption_volatilities.quotes == {"1Y": {"2Y": 0.28, "5Y": 0.26}}
    assert codes(quotes) == []
    assert "Row 2" in refusal("Expiry,2Y,5Y\n1Y,28,26\n", on())
    assert "are on EUR-ESTR" in refusal("Expiry,2Y,5Y\n1Y,28%,26%\n", on(), "EUR-EURIBOR-3M")


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("Effective Date,Rate Type,Rate (%),Volume ($Billions)\n06/25/2026,EFFR,0.05,91\n", "USD-FedFunds"),
        ("DATE,TIME PERIOD,Some rate (EST.B.EU000A2X2A25.WT)\n2026-06-25,25 Jun 2026,0.05\n", "EUR-ESTR"),
        ("KEY,FREQ,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.WT,B,2026-06-25,0.05\n", "EUR-ESTR"),
        ("DATE,IUDSOIA\n25 Jun 2026,0.05\n", "GBP-SONIA"),
        ("observation_date,SOFR\n2026-06-19,.\n2026-06-25,0.05\n", "USD-SOFR"),
        ("Date,SARON (%)\n2026-06-25,0.05\n", "CHF-SARON"),
    ],
)
def test_downloads_are_in_percent(text, index):
    assert read(text).values == {f"/fixings/{index}/2026-06-25": 0.0005}


def test_a_list_of_fixings_needs_the_option_name():
    text = "Date,Rate (%)\n2026-06-25,1.9\n"
    assert "the option name" in refusal(text)
    assert read(text, name="ESTR").values == {"/fixings/EUR-ESTR/2026-06-25": 0.019}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Tenor,EUR-ESTR,Mystery\n1Y,2%,3%\n", '"Mystery": This is not an index'),
        ("Expiry,1Y,1.5Y\n1Y,70,71\n", '"1.5Y": This is not a tenor'),
        ("Tenor,EUR-ESTR,USD-SOFR\n1Y,2%,3%\n", "Give its type"),
        ("Tenor,EUR-ESTR\n1Y,#REF!\n", 'column "EUR-ESTR"'),
        ("KEY,TIME_PERIOD,OBS_VALUE\nEST.B.EU000A2X2A25.TT,2026-06-25,51000\n", "Row 2"),
    ],
)
def test_what_is_not_understood_is_refused(text, words):
    assert words in refusal(text)
