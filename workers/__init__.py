"""Celery tasks, jobs, the store and the cache: all that speaks to Redis. Nothing here is public."""
