"""Benchmarks of the service, and the books and the yardstick that they use."""
