"""Interest-rate products."""
