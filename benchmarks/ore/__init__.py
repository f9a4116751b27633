"""ORE, the Open Source Risk Engine, as a yardstick for the books in `benchmarks.books` and `currency_books`.

Run it as `python -m benchmarks.ore`, in a process of its own: ORE bundles a QuantLib that should not be loaded beside
the QuantLib wheel. It handles only uncollateralised swaps, FX forwards, floating cross-currency swaps on constant
notionals, and Bermudan swaptions on EURIBOR 6M.

`adjustments` sets ORE's figures beside ours. `trade_files` is a check of another kind: it prices ORE's own trade files
in ORE, and as the service reads them.
"""
