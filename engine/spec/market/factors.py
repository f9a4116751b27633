"""A market's risk factors: their names, what is said of their correlations, and how currencies reach the base."""

from collections.abc import Mapping, Sequence
from difflib import get_close_matches

from engine.spec.errors import InputError, within
from engine.spec.market.assets import Correlation

MOST_FACTORS = 500
FUNDING_FACTOR = "funding:spread"
SECTIONS = {"rates": "models", "fx": "fx", "equity": "equities", "commodity": "commodities", "inflation": "inflation"}
"""Where in a market each kind of factor is."""


class Factors:
    """Building it checks it.

    `names` has the base currency's rates first and the primary factors before the secondary ones. A factor's random
    numbers depend only on those before it. `homes` gives the currency in whose risk-neutral measure each factor but an
    FX pair has no drift. `routes` gives, for each currency that has one, the (pair's factor, sign) whose logs add up to
    the log of its price in the base currency.
    """

    def __init__(
        self,
        base: str,
        pairs: Sequence[str],
        homes: Mapping[str, str],
        correlations: Sequence[Correlation],
        loadings: Mapping[str, Mapping[str, float]],
    ) -> None:
        self.homes, self.routes = homes, _routes(base, pairs)
        self._known = {*homes, *(f"fx:{pair}" for pair in pairs)}
        if len(self._known) > MOST_FACTORS:
            raise InputError(f"The market has {len(self._known)} risk factors. Keep it to {MOST_FACTORS}.")
        self.loadings: dict[str, dict[str, float]] = {}
        self._read_loadings(loadings, f"rates:{base}")
        self.correlations: dict[frozenset[str], float] = {}
        for number, correlation in enumerate(correlations):
            with within("correlations", number):
                self._read_correlation(correlation)

        def rank(name: str) -> tuple[bool, bool, int, str]:
            kind = ("fx", "rates", "inflation", "commodity", "equity", "credit", "funding").index(
                name.partition(":")[0]
            )
            return name != f"rates:{base}", name in self.loadings, kind, name

        self.names = sorted(self._known, key=rank)

    def _signed(self, name: str, *path: str | int) -> tuple[str, int]:
        """The factor as the market quotes it, and -1 if `name` is that pair the other way round."""
        if name in self._known:
            return name, 1
        if name.startswith("fx:") and (inverse := f"fx:{name[6:]}{name[3:6]}") in self._known:
            return inverse, -1
        if name.startswith("credit:"):
            raise InputError(f"{name[7:]} has no model that could be correlated. Add one under credit_models.", *path)
        if name == FUNDING_FACTOR:
            raise InputError("The funding spread has no model that could be correlated. Add funding/model.", *path)
        close = get_close_matches(name, self._known, n=1)
        cure = f"Did you mean {close[0]}?" if close else "Name one such as rates:EUR, fx:EURUSD or equity:SX5E."
        raise InputError(f"{name} is not a factor of this market. {cure}", *path)

    def _read_loadings(self, loadings: Mapping[str, Mapping[str, float]], base_rates: str) -> None:
        secondary = {given: self._signed(given, "factor_loadings", given) for given in loadings}
        names = {name for name, _ in secondary.values()}
        for given, (name, sign) in secondary.items():
            with within("factor_loadings", given):
                if name == base_rates:
                    raise InputError("The base currency's rates must be primary. Use correlations instead.")
                if name in self.loadings:
                    raise InputError(f"{name} is given both ways round. Keep one of them.")
                self.loadings[name] = {}
                for other, loading in loadings[given].items():
                    primary, other_sign = self._signed(other, other)
                    if primary in names or primary in self.loadings[name]:
                        raise InputError(
                            f"{primary} is secondary itself, or named twice. Load on primaries, once.", other
                        )
                    self.loadings[name][primary] = sign * other_sign * loading

    def _read_correlation(self, correlation: Correlation) -> None:
        (first, sign), (second, other_sign) = (
            self._signed(name, "between", side) for side, name in enumerate(correlation.between)
        )
        pair = frozenset((first, second))
        if first == second or pair in self.correlations:
            raise InputError(f"The correlation of {first} with {second} is set already. Remove this one.", "between")
        for name in pair & self.loadings.keys():
            raise InputError(f"{name} has factor_loadings, which set its correlations. Keep one of the two.", "between")
        self.correlations[pair] = sign * other_sign * correlation.value


def _routes(base: str, pairs: Sequence[str]) -> dict[str, tuple[tuple[str, int], ...]]:
    routes: dict[str, tuple[tuple[str, int], ...]] = {base: ()}
    waiting = list(pairs)
    while pair := next((pair for pair in waiting if pair[:3] in routes or pair[3:] in routes), None):
        waiting.remove(pair)
        unit, price = pair[:3], pair[3:]
        if unit in routes and price in routes:
            raise InputError(f"{pair} follows from the other pairs, and might contradict them. Remove it.", "fx", pair)
        known, new, sign = (price, unit, 1) if price in routes else (unit, price, -1)
        routes[new] = (*routes[known], (f"fx:{pair}", sign))
    for pair in waiting:
        raise InputError(f"No chain of pairs links {pair} to the base currency, {base}. Add one that does.", "fx", pair)
    return routes
