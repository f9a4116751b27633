"""What ORE's options share: a position, exercise dates and a premium."""

from datetime import date

from app.files.ore.nodes import Fields, Node, UnsupportedError

POSITIONS = {"long": "long", "l": "long", "short": "short", "s": "short"}
_HUNDREDTHS = {
    **dict.fromkeys(("GBp", "GBX"), "GBP"),
    **dict.fromkeys(("ILa", "ILA", "ILs", "ILX"), "ILS"),
    **dict.fromkeys(("ZAc", "ZAC", "ZAX"), "ZAR"),
}


def in_major_units(amount: float, currency: str) -> tuple[float, str]:
    """Pence as pounds, and likewise agorot and South African cents."""
    return (amount / 100, _HUNDREDTHS[currency]) if currency in _HUNDREDTHS else (amount, currency)


def read_option(option: Node, *, may_be_bermudan: bool = False) -> tuple[Fields, list[date]]:
    dates = sorted(set(option.dates("ExerciseDates/ExerciseDate")))
    styles = {"european": False, **({"bermudan": True} if may_be_bermudan else {})}
    is_bermudan = option.choice("Style", styles, "bermudan" if may_be_bermudan and len(dates) > 1 else "european")
    if not dates or (len(dates) > 1 and not is_bermudan):
        raise UnsupportedError("It must have one ExerciseDate." if dates else "ExerciseDate is missing.")
    if option.days("NoticePeriod", "0"):
        raise UnsupportedError("A NoticePeriod is not supported.")
    return {"position": option.choice("LongShort", POSITIONS), **read_premium(option)}, dates


def read_premium(node: Node) -> Fields:
    if node.all("Premiums/Premium"):
        node, paths = node.one("Premiums/Premium"), ("Amount", "Currency", "PayDate")
    elif node.number("PremiumAmount", "0"):
        paths = ("PremiumAmount", "PremiumCurrency", "PremiumPayDate")
    else:
        node.skip("PremiumCurrency", "PremiumPayDate")
        return {}
    amount, currency = in_major_units(node.number(paths[0]), node.text(paths[1]))
    return {"premium": {"amount": amount, "currency": currency, "date": str(node.date(paths[2]))}}
