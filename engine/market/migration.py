"""A name's rating as a Markov chain, independent of the market (Jarrow, Lando and Turnbull).

The generator G is the logarithm of the yearly transitions. The chain runs on a clock u(t), which is set so that its
chance of default is that of the name's own curve. With p(t) the row of exp(G u(t)) for today's rating, a default at t
comes from rating k in proportion to p(t, k) G(k, default). A trigger takes the ratings from it down out of the chain.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import expm, logm

from engine.numerics import Floats, ratio_or_zero
from engine.spec import InputError, Ratings
from engine.spec.market.ratings import DEFAULT

_CLOCK = np.concatenate([[0.0], np.geomspace(1e-5, 1e4, 1500)])


class Shares(NamedTuple):
    """[rating, date]: the chance of having it with no trigger hit, if the name survives and if it defaults then."""

    surviving: Floats
    defaulting: Floats


def generator(ratings: Ratings) -> Floats:
    """[from, to], with default last. A small negative rate is taken as 0."""
    states = [*ratings.scale, DEFAULT]
    yearly = np.array(
        [[ratings.transitions.get(row, {}).get(to, 0.0) * (to != row) for to in states] for row in states]
    )
    rates = np.maximum(logm(yearly + np.diag(1 - yearly.sum(axis=1))).real, 0.0) * (1 - np.eye(len(states)))
    return np.asarray(rates - np.diag(rates.sum(axis=1)))


def shares(ratings: Ratings, today: str, survival: Floats, trigger: str | None) -> Shares:
    """`survival` is [date]."""
    rates, start = generator(ratings), ratings.scale.index(today)
    living, defaults = rates[:-1, :-1], rates[:-1, -1]
    left = expm(_CLOCK[:, None, None] * living)[:, start].sum(axis=1)
    if left[-1] > max(survival[-1], 1e-6):
        detail = f"From {today} a default is too unlikely to fit a credit curve. Give each rating a way to default."
        raise InputError(detail, "market", "ratings", "transitions", today)
    # Today's share is the limit of later ones.
    clock = np.maximum(np.interp(-np.log(np.maximum(survival, 1e-6)), -np.log(np.maximum(left, 1e-300)), _CLOCK), 1e-5)
    free = expm(clock[:, None, None] * living)[:, start].T
    kept = ratings.scale.index(trigger) if trigger else len(living)
    untriggered = np.zeros(free.shape)
    if start < kept:
        untriggered[:kept] = expm(clock[:, None, None] * living[:kept, :kept])[:, start].T
    surviving = untriggered / free.sum(axis=0)
    return Shares(surviving, ratio_or_zero(untriggered * defaults[:, None], defaults @ free))
