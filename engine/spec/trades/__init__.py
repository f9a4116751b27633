"""The models of trades."""
