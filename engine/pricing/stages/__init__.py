"""The steps of a calculation that are cached."""
