"""The files that desks have: blotters, quotes and fixings, ORE's XML, and results to download."""
