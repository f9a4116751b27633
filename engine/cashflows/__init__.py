"""Schedules, legs and netted flows."""
