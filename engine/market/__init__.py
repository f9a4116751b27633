"""Today's market: conventions, curves and fixings."""
