"""Markets, trades and requests for the tests."""
