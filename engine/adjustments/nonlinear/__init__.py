"""The total valuation adjustment, in which funding and close-out feed back into the price."""
