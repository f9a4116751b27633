"""A job from request to record: its message, its queue, its lease and its audit trail."""
