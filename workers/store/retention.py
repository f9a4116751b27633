"""How long a body outlives its version record: an hour, or as long as a job or an answer pins it."""

SUPERSEDED_SECONDS = 3600
ANSWER_PREFIX, PIN_PREFIX = "xva:answer:", "xva:pin:"

RETIRE = f"""
-- KEYS[1] is a body that its version record no longer points to, and ARGV[1] the least seconds to keep it for.
redis.call('EXPIRE', KEYS[1], math.max(ARGV[1], redis.call('TTL', '{PIN_PREFIX}' .. KEYS[1])))
"""
