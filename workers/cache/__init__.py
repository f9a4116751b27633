"""What is kept in the cache server, any of which may be lost: arrays, counts, and what to warm."""
