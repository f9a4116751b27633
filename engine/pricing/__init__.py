"""Puts the stages together. `Pricer` is public; the modules beside it are not."""

from engine.pricing.pricer import Pricer

__all__ = ["Pricer"]
