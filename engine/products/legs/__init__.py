"""The general trade of any number of legs, which swaps, caps, swaptions and FX forwards all go through."""
