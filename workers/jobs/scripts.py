"""The life of a job's record, as scripts that the state server runs atomically. ARGV[1] is always the job's id.

A record holds the job's message, in the field `order`, until it ends. While it is open it is in `OPEN_JOBS`, under the
time by which something should have happened to it: that a worker took it, or that its holder reported again.
"""

from workers.store.retention import PIN_PREFIX

KEPT_SECONDS = 24 * 3600
LEASE_SECONDS = 20
MOST_LOSSES = 3
GATEWAY_ID_LENGTH = 12
JOB_PREFIX, OPEN_JOBS, CHANNEL_PREFIX = "xva:job:", "xva:open-jobs", "xva:ends:"

_PRELUDE = f"""
local id = ARGV[1]
local function key(job) return '{JOB_PREFIX}' .. job end
local function field(job, name) return redis.call('HGET', key(job), name) end
local function has_ended(job)
    local status = field(job, 'status')
    return status and status ~= 'queued' and status ~= 'running'
end
local function record(job, ...)
    redis.call('HSET', key(job), 'format', 1, ...)
    redis.call('EXPIRE', key(job), {KEPT_SECONDS})
end
local function now() return tonumber(redis.call('TIME')[1]) end
local function look_again(job) redis.call('ZADD', '{OPEN_JOBS}', now() + {LEASE_SECONDS}, job) end
local function close(job, status, timing, body)
    if redis.call('EXISTS', key(job)) == 1 then
        record(job, 'status', status, 'body', body)
        if status ~= 'cancelled' then record(job, 'progress', 1) end
        redis.call('HDEL', key(job), 'order', 'holder')
        redis.call('ZREM', '{OPEN_JOBS}', job)
    end
    local channel = '{CHANNEL_PREFIX}' .. string.sub(job, 1, {GATEWAY_ID_LENGTH})
    redis.call('PUBLISH', channel, job .. ' ' .. status .. ' ' .. timing .. ' ' .. body)
end
local function pin(seconds, first)
    for number = first, #ARGV do
        local body, pin = ARGV[number], '{PIN_PREFIX}' .. ARGV[number]
        if redis.call('TTL', pin) < seconds then redis.call('SET', pin, 1, 'EX', seconds) end
        local left = redis.call('TTL', body)
        if left >= 0 and left < seconds then redis.call('EXPIRE', body, seconds) end
    end
end
local function lose(job, problem)
    if redis.call('HINCRBY', key(job), 'losses', 1) >= {MOST_LOSSES} then
        close(job, 'failed', 0, problem)
        return false
    end
    record(job, 'status', 'queued', 'holder', '')
    look_again(job)
    return true
end
"""

OPEN = f"""{_PRELUDE}
-- message, parent, kind, caller, then the bodies that it reads. Gives 1 if no worker has the job or has ended it.
-- It gives 1 again if repeated, as the first reply may have been lost.
pin({KEPT_SECONDS}, 6)
if field(id, 'status') then return field(id, 'status') == 'queued' and 1 or 0 end
record(id, 'status', 'queued', 'order', ARGV[2], 'parent', ARGV[3], 'kind', ARGV[4], 'caller', ARGV[5], 'holder', '')
look_again(id)
return 1
"""
CANCEL = f"""{_PRELUDE}
if field(id, 'status') and not has_ended(id) then close(id, 'cancelled', 0, '') end
"""
REPORT = f"""{_PRELUDE}
-- holder, progress, the message on a first report, kind, caller. Gives 0 if this holder should stop.
if has_ended(id) then return 0 end
local parent, holder = field(id, 'parent'), field(id, 'holder')
if parent and parent ~= '' and has_ended(parent) then
    close(id, 'cancelled', 0, '')
    return 0
end
if holder and holder ~= '' and holder ~= ARGV[2] then return 0 end
record(id, 'status', 'running', 'holder', ARGV[2], 'progress', math.max(ARGV[3], field(id, 'progress') or 0))
if ARGV[4] ~= '' then
    redis.call('HSETNX', key(id), 'order', ARGV[4])
    record(id, 'kind', ARGV[5], 'caller', ARGV[6])
end
look_again(id)
return 1
"""
RELEASE = f"""{_PRELUDE}
-- holder, status
if field(id, 'holder') == ARGV[2] then record(id, 'holder', '', 'status', ARGV[3]) end
"""
FINISH = f"""{_PRELUDE}
-- status, timing, body, the audit record with its key and milliseconds, the seconds to pin for, the bodies to pin.
-- Gives nothing if it had ended already, the parent's message if that should look at its parts now, and otherwise 1.
if has_ended(id) then return end
if ARGV[5] ~= '' then redis.call('SET', ARGV[6], ARGV[5], 'PX', ARGV[7]) end
pin(tonumber(ARGV[8]), 9)
close(id, ARGV[2], ARGV[3], ARGV[4])
local parent = field(id, 'parent')
if parent and parent ~= '' and field(parent, 'order') then
    local done, parts = redis.call('HINCRBY', key(parent), 'parts_done', 1), tonumber(field(parent, 'parts'))
    record(parent, 'progress', math.min(done / parts, 0.999))
    if done >= parts or ARGV[2] == 'failed' then return field(parent, 'order') end
end
return 1
"""
LOSE = f"""{_PRELUDE}
-- message, the problem to fail with. Gives 1 if the job should be sent again.
if has_ended(id) then return 0 end
record(id, 'order', ARGV[2])
return lose(id, ARGV[3]) and 1 or 0
"""
SWEEP = f"""{_PRELUDE}
-- the problem to fail with, and the broker's lists for whole jobs and for parts. Gives ids and messages to send again.
local again = {{}}
for _, job in ipairs(redis.call('ZRANGEBYSCORE', '{OPEN_JOBS}', '-inf', now(), 'LIMIT', 0, 200)) do
    local message, is_part = field(job, 'order'), (field(job, 'parent') or '') ~= ''
    local is_lost = false
    if not message then
        redis.call('ZREM', '{OPEN_JOBS}', job)
    elseif (field(job, 'holder') or '') ~= '' then
        is_lost = lose(job, ARGV[2])
    else
        -- With nothing left in line, its message was taken by a worker that died before it could report.
        is_lost = redis.call('LLEN', is_part and ARGV[4] or ARGV[3]) == 0
        look_again(job)
    end
    if is_lost then table.insert(again, {{job, message, is_part and 1 or 0}}) end
end
return again
"""
