"""ORE, the Open Source Risk Engine, as a yardstick for the books in `benchmarks.books`.

Run it as `python -m benchmarks.ore`, in a process of its own: ORE bundles a QuantLib that should not be loaded beside
the QuantLib wheel. It handles only uncollateralised EURIBOR 6M swaps and Bermudan swaptions on them.
"""
