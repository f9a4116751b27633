"""The models of a market: curves, quotes, assets, credit, funding and capital."""
