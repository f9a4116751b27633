"""The names that other systems have for indices and calendars."""

import pytest

from app.files.names import calendar_of, index_named, index_of, is_averaged
from engine.spec.market.indices import BUILT_IN_INDICES


def test_each_index_is_its_own_synonym():
    assert [name for name in BUILT_IN_INDICES if index_of(name.lower()) != name] == []


@pytest.mark.parametrize(
    ("name", "tenor", "ours"),
    [
        ("USD-LIBOR-BBA", "3M", "USD-LIBOR-3M"),
        ("EUR-EURIBOR-Telerate", "1Y", "EUR-EURIBOR-12M"),
        ("EUR-EURIBOR-7D", None, "EUR-EURIBOR-1W"),
        ("6M Euribor", "6M", "EUR-EURIBOR-6M"),
        ("US0003M Index", None, "USD-LIBOR-3M"),
        ("EUR001W", None, "EUR-EURIBOR-1W"),
        ("TSFR3M", None, "USD-SOFR-3M"),
        ("USD-SOFR CME Term", "3M", "USD-SOFR-3M"),
        ("USD-SOFR", "3M", "USD-SOFR"),
        ("USD-Federal Funds-H.15-OIS-COMPOUND", "1D", "USD-FedFunds"),
        ("GBP-WMBA-SONIA-COMPOUND", None, "GBP-SONIA"),
        ("JPY-TONAR", None, "JPY-TONA"),
        ("MXN-TIIE-Banxico", "4W", "MXN-TIIE-28D"),
        ("KRW-CD-KSDA-Bloomberg", "91D", "KRW-CD-3M"),
        ("KRW-CD 91D", "3M", "KRW-CD-3M"),
        ("CNY-CNREPOFIX=CFXS-Reuters", "1W", "CNY-REPOFIX-7D"),
        ("LIBOR 3M", None, None),
        ("USD-LIBOR-BBA", None, None),
        ("USD-LIBOR-3M", "6M", None),
        ("EUR-EURIBOR-1", "2M", None),
        ("EUR-EURIBOR-1.2M", None, None),
        ("EUR-EURIBOR-Act/365", "6M", None),
    ],
)
def test_indices(name, tenor, ours):
    assert index_of(name, tenor) == ours


def test_an_averaged_rate_is_not_taken_for_a_compounded_one():
    name = "USD-Federal Funds-H.15"
    assert (index_of(name), is_averaged(name), index_named(name)) == ("USD-FedFunds", True, name)
    assert not is_averaged(f"{name}-OIS-COMPOUND")


def test_calendars():
    names = "USNY", "US", "GBLO", "tgt", "CNBE", "CNY", "Hong Kong", "Atlantis"
    expected = ["New York", "US settlement", "London", "TARGET", "Beijing", "Shanghai", "Hong Kong", None]
    assert list(map(calendar_of, names)) == expected
