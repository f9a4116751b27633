"""The mathematics of whatif-xva. The public parts are `engine.spec` and `engine.pricing`."""

__version__ = "0.1.0"
