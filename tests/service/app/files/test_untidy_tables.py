"""Every row of a table is read, refused, or listed as left out. Several inputs are from the untidy cases."""

import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from app import demo
from app.files.blotter import read_blotter
from app.files.quotes import read_quotes
from app.files.reports import ReadingOptions
from tests.service.tools import ok, xva
from workers.problems import RefusedError

HEADER = "id,type,index,direction,notional,rate,spread,start,maturity"
NAMES = HEADER.split(",")


def row(trade_id, **changes):
    cells = dict(zip(NAMES, [trade_id, "swap", "ESTR", "pay", "1m", "2%", "", "2027-07-14", "5Y"], strict=True))
    return list((cells | changes).values())


def line(trade_id, **changes):
    return ",".join(row(trade_id, **changes))


def text(*lines):
    return "\n".join(lines).encode() + b"\n"


def blotter(content, **options):
    return read_blotter(content, ReadingOptions(**options), {"netting_set": "acme", "counterparty": "ACME"})


def quotes(content, **options):
    return read_quotes(content, ReadingOptions(**options), demo.market())


def ids(booking):
    return [trade.id for trade in booking.trades]


def left_out(result):
    return [part.row or part.sheet for part in result.reading.left_out]


def codes(result):
    return [warning.code for warning in result.warnings]


def refusals(content, read=blotter, **options):
    with pytest.raises(RefusedError) as refusal:
        read(content, **options)
    return {fault.pointer: fault.detail for fault in refusal.value.problem.errors}


def workbook(*rows, edit=lambda sheet: None, xml=lambda sheet: sheet):
    book, saved, edited = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for cells in rows:
        book.active.append([None if cell == "" else cell for cell in cells])
    edit(book.active)
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        for name in source.namelist():
            target.writestr(name, xml(source.read(name).decode()) if "sheet1" in name else source.read(name))
    return edited.getvalue()


def test_every_section_is_read_by_its_own_header():
    booking = blotter(
        text(
            "Swaps",
            "Deal,Product,Index,Side,Notional (m),Rate (%),Maturity",
            "S1,IRS,Euribor 6M,Pay,250,2.75,10Y",
            "Subtotal,,,,250,,",
            "",
            "Caps and floors",
            "Strike,Trade ID,Product,Index,Buy/Sell,Notional,Start,Maturity,Frequency",
            "0.035,C1,Cap,Euribor 6M,Buy,8000000,2026-08-17,2031-08-17,6M",
            "FRAs",
            "id,type,index,direction,notional,rate,start",
            "End of report",
        )
    )
    swap, cap = booking.trades
    assert (swap.notional, swap.fixed_rate, cap.notional, cap.strike) == (250e6, 0.0275, 8e6, 0.035)
    assert (booking.reading.header_row, booking.reading.further_header_rows) == (2, [7])
    assert left_out(booking) == [1, 4, 6, 9, 10, 11] and not booking.warnings


def test_each_section_of_quotes_has_its_own_kind_and_unit():
    content = text(
        "Curve,Tenor,Zero rate %",
        "EUR-ESTR,5Y,2.41",
        "Type,Name,Tenor,Value",
        "hazard_rate,ACME,5Y,0.0265",
        "Index,Date,Fixing",
        "EUR006M,2026-06-29,2.2%",
    )
    expected = {
        "/curves/EUR-ESTR/zero_rates/5Y": 0.0241,
        "/credit/ACME/hazard_rates/5Y": 0.0265,
        "/fixings/EUR-EURIBOR-6M/2026-06-29": 0.022,
    }
    assert quotes(content).values == quotes(content, type="swap_rate").values == expected


def test_no_row_goes_unaccounted_for():
    lines = [
        "Report:,Blotter,Currency:,EUR,Type:,All",
        line("ABOVE"),
        HEADER + ",comment",
        "-----,-----",
        line("A"),
        "# checked, and agreed",
        ",,,,,,,,,only a remark",
        "n/a,-,,,,,,,,",
        HEADER + ",comment",
        line("B"),
        "Total,,,,2m",
    ]
    booking = blotter(text(*lines))
    read = [path[1] for path, _ in booking.places]
    assert read == [5, 10] and codes(booking) == ["rows_above_header"]
    assert sorted([*read, *left_out(booking), 3, 9]) == list(range(1, len(lines) + 1))


@pytest.mark.parametrize("broken", ["B", line("B").replace(",", ";"), f'"{line("B", index="Euribor 6M")}"'])
def test_a_broken_row_is_no_title(broken):
    for lines in ([line("A"), broken], [line("A"), broken, line("C")]):
        assert [pointer[:7] for pointer in refusals(text(HEADER, *lines))] == ["/rows/3"]


@pytest.mark.parametrize(
    "comments",
    [
        ('"see the ticket', "ok", "ok"),
        ('"see the ticket', '"ok"', "ok"),
        ('"', '"', "ok"),
        ('"see the ticket', "ok", 'a 5" disk'),
        ('"see the ticket', "x" * 100_000, "x" * 100_000),
    ],
    ids=["to the end", "to a quoted cell", "ditto marks", "to another stray", "in a long file"],
)
def test_an_unclosed_quote_is_refused_at_its_row(comments):
    lines = [f"{line(name)},{comment}" for name, comment in zip("ABC", comments, strict=True)]
    assert "quotation mark" in refusals(text(HEADER + ",comment", *lines))["/rows/2"]


def test_an_unclosed_quote_in_a_title_is_named():
    assert "quotation mark" in refusals(text('"Blotter', HEADER, line("A")))["/rows/1"]


def test_closed_quotes_may_hold_lines_and_commas():
    assert ids(blotter(text(HEADER + ",comment", line("A") + ',"one, two\nthree" ', line("B") + ',5" disk'))) == [
        "A",
        "B",
    ]


def test_a_decimal_comma_does_not_spill_into_a_remark():
    content = text("curve,tenor,zero rate,source", "EUR-ESTR,5Y,0,0241,")
    assert "0,0241 is split" in refusals(content, quotes)["/rows/2/zero rate"]


def test_a_full_row_that_starts_with_a_hash_is_a_row():
    assert ids(blotter(text("comment," + HEADER, "#1 hedge," + line("A"), "ok," + line("B")))) == ["A", "B"]
    for first in ("#10231", "#REF!", "# A"):
        assert list(refusals(text(HEADER, line(first), line("B")))) == ["/rows/2/id"]
    commented = text("type,name,pillar,value", "#zero_rate,EUR-ESTR,5Y,2%", "zero_rate,EUR-ESTR,2Y,2%")
    assert list(refusals(commented, quotes)) == ["/rows/2/type"]


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NV", "#WERT!", "#N/A Field Not Applicable", "#####"])
def test_an_error_value_is_refused_at_its_cell(error):
    for content in (
        text(HEADER, line("A", spread=error, start=error)),
        workbook(NAMES, row("A", spread=error, start=error)),
    ):
        faults = refusals(content)
        assert list(faults) == ["/rows/2/spread", "/rows/2/start"] and "error" in faults["/rows/2/start"]
    assert list(refusals(text("type,name,pillar,value", f"borrowing_spread,,{error},1%"), quotes)) == ["/rows/2/pillar"]
    assert ids(blotter(text(HEADER + ",comment", f"{line('A')},{error}"))) == ["A"]


def test_a_formula_counts_only_with_its_result():
    def with_result(attributes, result):
        cell = f'<c r="G2"{attributes}><f>X1</f>{result}</c>'
        return workbook(NAMES, row("A", spread="=X1"), xml=lambda sheet: re.sub('<c r="G2".*?</c>', cell, sheet))

    for missing in ("", "<v/>", "<v>0</v>"):
        assert "formula" in refusals(with_result("", missing))["/rows/2/spread"]
    assert blotter(with_result("", "<v>0.001</v>")).trades[0].spread == 0.001
    assert blotter(with_result(' t="str"', "<v></v>")).trades[0].spread == 0


@pytest.mark.parametrize(
    ("heading", "stored", "number_format", "meant"),
    [
        ("rate", 0.45, '0.00"%"', 0.0045),
        ("rate (%)", 0.45, '0.00"%"', 0.0045),
        ("rate", 0.45, r"0.00\ \%", 0.0045),
        ("rate", -0.45, '0.00" % p.a.";[Red]-0.00" % p.a."', -0.0045),
        ("rate (%)", 0.0045, "0.00%", 0.0045),
        ("rate (%)", 0.45, "0.00_%", 0.0045),
        ("rate", 45, '0" bp"', 0.0045),
        ("% rate", 0.45, "General", 0.0045),
        ("rate (%)*", 0.45, "General", 0.0045),
        ("notional", 25, '0"m"', 25e6),
        ("notional", 25e6, '0.0,,"m"', 25e6),
        ("notional (m)", 25e6, "#,##0,,", 25e6),
        ("notional (k)", 25_000, "#,##0", 25e6),
        ("notional", 25e6, "#,##0.00 [$\u20ac-407]", 25e6),
    ],
)
def test_a_number_is_what_the_spreadsheet_shows(heading, stored, number_format, meant):
    name, cell = ("rate", "F2") if "rate" in heading else ("notional", "E2")
    header = [heading if other == name else other for other in NAMES]
    content = workbook(
        header, row("A", **{name: stored}), edit=lambda sheet: setattr(sheet[cell], "number_format", number_format)
    )
    (trade,) = blotter(content).trades
    assert (trade.fixed_rate if name == "rate" else trade.notional) == meant


def test_a_cell_merged_down_holds_for_all_its_rows():
    content = workbook(
        NAMES, row("A", spread="10bp"), row("B"), row("C"), edit=lambda sheet: sheet.merge_cells("G2:G3")
    )
    assert [trade.spread for trade in blotter(content).trades] == [0.001, 0.001, 0]


def test_what_a_workbook_hides_is_said():
    def edit(sheet):
        sheet.row_dimensions[2].hidden = sheet.column_dimensions["G"].hidden = True
        sheet["A3"].font = Font(strike=True)
        sheet.parent.create_sheet("Notes").append(["Read me"])
        old = sheet.parent.create_sheet("Old")
        old.sheet_state = "hidden"
        old.append(NAMES)
        old.append(row("OLD"))

    content = workbook(NAMES, row("A"), row("B"), edit=edit)
    booking = blotter(content)
    assert ids(booking) == ["A", "B"] and left_out(booking) == ["Notes", "Old"]
    assert codes(booking) == ["hidden_cells", "hidden_cells", "struck_through"]
    assert ids(blotter(content, sheet="Old")) == ["OLD"]


def test_formats_on_empty_cells_count_for_nothing():
    def edit(sheet):
        for cell in ("A1048576", "XFD1", "XFD2"):
            sheet[cell].number_format = "0.00"

    assert ids(blotter(workbook(NAMES, row("A"), edit=edit))) == ["A"]
    assert ids(blotter(text(HEADER, line("A")) + b",,\n" * 500_001)) == ["A"]


def test_cells_that_give_no_place_keep_their_columns():
    def unnumbered(sheet):
        return re.sub(r' r="[A-Z]*[0-9]+"', "", sheet.replace('<c r="H2"', '<c r="G2"/><c r="H2"'))

    assert blotter(workbook(NAMES, row("A"), xml=unnumbered)).trades == blotter(text(HEADER, line("A"))).trades


@pytest.mark.parametrize("ignored", [[], ["Status", "Counterparty"]])
def test_only_the_clients_live_trades_are_taken(ignored):
    content = text(
        "Status,Counterparty," + HEADER,
        "LIVE,Acme," + line("T1"),
        "LIVE,PENSION-FUND," + line("T2", type="snowball"),
        "CANCELLED,ACME," + line("T3", start="#N/A"),
    )
    booking = blotter(content, ignore_columns=ignored)
    assert ids(booking) == ["T1"] and [part.id for part in booking.reading.left_out] == ["T2", "T3"]
    assert "PENSION-FUND" in booking.reading.left_out[0].reason and "CANCELLED" in booking.reading.left_out[1].reason


@pytest.mark.parametrize(
    ("heading", "taken", "other"),
    [
        ("Deal State", "Verified", "Matured"),
        ("Cancelled", "N", "Y"),
        ("Is live", "TRUE", "FALSE"),
        ("Netting set", "acme", "b"),
    ],
)
def test_other_columns_select_rows_too(heading, taken, other):
    booking = blotter(text(f"{heading},{HEADER}", f"{taken},{line('A')}", f"{other},{line('B')}"))
    assert ids(booking) == ["A"] and left_out(booking) == [3]


def test_titles_select_rows_too():
    sections = [("Client: ACME", "A"), ("Cancelled trades", "B"), ("More swaps", "C"), ("Counterparty:,OTHER", "D")]
    booking = blotter(text(*(part for title, name in sections for part in (title, HEADER, line(name)))))
    assert ids(booking) == ["A", "C"] and [part.id for part in booking.reading.left_out if part.id] == ["B", "D"]


@pytest.mark.parametrize(
    ("heading", "cells", "pointer"),
    [
        ("status", ["live,A", "pending,B"], "/rows/3/status"),
        ("status", ["live,A", "#N/A,B"], "/rows/3/status"),
        ("status", ["live,A", "cancelled,A"], "/rows/2/id"),
        ("status", ["cancelled,A"], "/rows/2/status"),
        ("client", ["OTHER,A"], "/rows/2/client"),
        ("client", ["ACME,A", "OTHER,B", ",C"], "/rows/4/client"),
        ("client", ["ACME,A", "#REF!,B"], "/rows/3/client"),
    ],
)
def test_a_row_that_may_not_count_is_refused(heading, cells, pointer):
    faults = refusals(text(f"{heading},{HEADER}", *map(line, cells)))
    assert list(faults) == [pointer] and "ignore_columns" not in faults[pointer]


@pytest.mark.parametrize(("name", "cell"), [("notional", "$1m"), ("rate", "2.5\u00b9%")])
def test_a_sign_that_changes_a_number_is_not_dropped(name, cell):
    assert list(refusals(text(HEADER, line("A", **{name: cell})))) == [f"/rows/2/{name}"]
    assert ids(blotter(text(HEADER, line("A", notional="\u20ac1m")))) == ["A"]


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ([HEADER, line("A", rate="0.45")], "unusual_rate"),
        ([HEADER, line("A", start="NaN")], "default_used"),
        (["Trade date," + HEADER, "2024-01-15," + line("A", start="")], "default_used"),
        (["Notionals in millions", HEADER, line("A", notional="25")], "unit_not_applied"),
        ([HEADER + ",comment", line("A") + ",Cancelled on Friday"], "may_not_be_live"),
        (["Client: Pension Fund", HEADER, line("A")], "other_name"),
        (["ACME", HEADER, line("A"), "PENSION-FUND", HEADER, line("B")], "other_name"),
    ],
)
def test_what_may_not_be_meant_gets_a_warning(lines, code):
    assert codes(blotter(text(*lines))) == [code]


def test_a_flat_quote_and_a_term_structure_do_not_replace_each_other_unsaid():
    header, flat, pillar = "type,pillar,value", "borrowing_spread,,1%", "borrowing_spread,5Y,1.2%"
    assert sorted(codes(quotes(text(header, flat))) + codes(quotes(text(header, pillar)))) == ["quotes_replaced"]
    for lines in ((flat, pillar), (pillar, flat)):
        assert "Row 2 gives this too" in refusals(text(header, *lines), quotes)["/rows/3/value"]


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("EUR006M", "EUR-EURIBOR-6M"),
        ("EUR003M Index", "EUR-EURIBOR-3M"),
        ("EUR-EURIBOR-Reuters 6M", "EUR-EURIBOR-6M"),
        ("Euribor 1Y", "EUR-EURIBOR-12M"),
        ("EUR-EuroSTR-COMPOUND", "EUR-ESTR"),
        ("USD-SOFR-OIS Compound", "USD-SOFR"),
        ("SONIO/N", "GBP-SONIA"),
        ("SOFRRATE", "USD-SOFR"),
    ],
)
def test_vendors_names_of_indices(spelling, name):
    assert blotter(text(HEADER, line("A", index=spelling))).trades[0].index == name


def test_a_name_that_nothing_defines_gets_a_warning(client, url):
    own = {"currency": "EUR", "tenor": "3M", "day_count": "ACT/360", "calendar": "TARGET", "fixing_days": 2}
    ok(client.put("/v1/markets/own-index", json=demo.market() | {"indices": {"OWN-3M": own}}), 201)
    content = text(
        "Status," + HEADER,
        "live," + line("A", index="OWN-3M"),
        "live," + line("B", index="EUR013M"),
        "void," + line("C"),
        "id,type,equity,position,quantity,strike,maturity",
        "D,equity_forward,NOSUCH,long,10,100,1Y",
    )
    options = {"dry_run": True, "counterparty": "ACME"}
    report = ok(client.post("/v1/netting-sets/untidy/imports", content=content, params=options))
    assert [(warning["code"], warning["detail"].split()[0]) for warning in report["warnings"]] == [
        ("unknown_name", "EUR013M"),
        ("unknown_name", "NOSUCH"),
    ]
    assert [(part["row"], part["id"]) for part in report["reading"]["left_out"]] == [(4, "C")]
    run = xva("import", "-", "--netting-set", "untidy", "--counterparty", "ACME", "--url", url, input=content.decode())
    assert "Left out row 4, C: It is not live" in run.stdout and "Warning: EUR013M" in run.stdout
    ok(client.delete("/v1/netting-sets/untidy"), 204)
    ok(client.delete("/v1/markets/own-index"), 204)
