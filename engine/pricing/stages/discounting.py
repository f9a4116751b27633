"""The collateral that a netting set's clean value is discounted at."""

from typing import NamedTuple

from engine.spec import InputError, Market
from engine.spec.agreements.netting_set import NettingTerms, csa_pointer
from engine.spec.errors import Path


class Collateral(NamedTuple):
    """The currencies that may be posted. None at all means the market's own discounting."""

    currencies: tuple[str, ...] = ()
    is_random: bool = True

    @property
    def underlyings(self) -> list[str]:
        return [f"collateral:{currency}" for currency in self.currencies]


def collateral_of(terms: NettingTerms, market: Market, pointer: Path) -> Collateral:
    def has_spread(currency: str) -> bool:
        rate = market.collateral_rates.get(currency)
        return rate is not None and rate.curve != market.discounting[currency]

    choices: set[tuple[str, ...]] = set()
    for group, csa in terms.csas().items():
        path = *pointer, *csa_pointer(group)
        eligible = [csa.currency or market.base_currency, *csa.eligible_currencies] if csa else []
        for number, currency in enumerate(csa.eligible_currencies if csa else ()):
            if currency not in market.collateral_rates:
                detail = f"The market does not say what {currency} collateral earns. Add it under /collateral_rates."
                raise InputError(detail, *path, "eligible_currencies", number)
        currencies = tuple(sorted(set(eligible)))
        choices.add(currencies if len(currencies) > 1 or any(map(has_spread, currencies)) else ())
        if len(choices) > 1:
            detail = "Collateral groups that are discounted differently are not supported."
            raise InputError(f"{detail} Give each the same currencies, or a netting set of its own.", *path)
    return Collateral(choices.pop())
