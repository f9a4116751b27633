"""Swaps, FX forwards, cross-currency swaps and Bermudan swaptions as an ORE portfolio."""

from benchmarks.books import Json
from benchmarks.ore.legs import cross_currency_legs, swap_legs
from benchmarks.ore.template import elements, render

NETTING_SET_ID = "BOOK"


def translate_trades(request: Json, trades: list[Json]) -> str:
    """`trades` with the request's counterparty."""
    return f"<Portfolio>{''.join(_trade(request, trade) for trade in trades)}</Portfolio>"


def _trade(request: Json, trade: Json) -> str:
    as_of = request["market"]["as_of"]
    envelope = {
        "id": trade["id"],
        "counterparty": request["netting_set"]["counterparty"],
        "netting_set": NETTING_SET_ID,
    }
    match trade:
        case {"type": "swap"}:
            return render("swap", legs=swap_legs(trade, as_of), **envelope)
        case {"type": "cross_currency_swap"}:
            return render("swap", legs=cross_currency_legs(trade, as_of), **envelope)
        case {"type": "fx_forward", "buy": bought, "sell": sold}:
            return render(
                "fx_forward",
                maturity=trade["maturity"],
                bought_currency=bought["currency"],
                bought_amount=bought["amount"],
                sold_currency=sold["currency"],
                sold_amount=sold["amount"],
                **envelope,
            )
        case {"type": "swaption", "settlement": "physical"}:
            return render(
                "bermudan",
                legs=swap_legs(trade["underlying"], as_of),
                position=trade["position"].capitalize(),
                exercise_dates=elements("ExerciseDate", trade["exercise_dates"]),
                **envelope,
            )
    raise ValueError(f"{trade['id']} is of a kind that is not translated for ORE")
