-- The load for wrk. Arguments: MODE [KEYS [CREDENTIAL]]. Every answer is checked.
--   random  verifies random keys out of KEYS
--   pipelined  does the same, sixteen requests at a time
--   one     verifies the one key that is given for KEYS
--   pass    verifies each of the KEYS once, and stops
--   attack  sends unknown keys, and wrong secrets for known prefixes
--   check   checks random tenants out of KEYS, by slug
--   append  appends audit events
-- With foreign- in front, random and pass use keys of another registry's form.
local ffi = require("ffi")
ffi.cdef("int clock_gettime(int, long*); int getpid(void); int kill(int, int);")

local mode, keys, head, expected, isForeign
local sent, answered = 0, 0
local threads = {}
local secret = "SecretSecret00"

local function now()
  local time = ffi.new("long[2]")
  ffi.C.clock_gettime(1, time)
  return tonumber(time[0]) + tonumber(time[1]) / 1e9
end

local function body()
  sent = sent + 1
  if mode == "append" then
    return string.format('{"action":"report.exported","tenant_id":"00000000-0000-4000-8000-%012d",'
      .. '"actor_id":"user-%04d","target_id":"report-%09d","product":"analytics","metadata":{"rows":1200}}',
      math.random(1000), math.random(5000), sent)
  elseif mode == "check" then
    return string.format('{"tenant":"t-%05d"}', math.random(keys) - 1)
  elseif mode == "one" then
    return string.format('{"key":"%s"}', keys)
  elseif mode == "attack" then
    return string.format('{"key":"bp_%08d%014d"}', math.random(2 * keys) - 1, sent)
  end
  local number = mode == "pass" and sent % keys or math.random(keys) - 1
  return string.format('{"key":"%s%08d%s"}', isForeign and "sk-" or "bp_", number, secret)
end

function setup(thread)
  threads[#threads + 1] = thread
end

function init(arguments)
  mode, keys = arguments[1]:gsub("^foreign%-", ""), tonumber(arguments[2]) or arguments[2]
  isForeign = mode ~= arguments[1]
  secret = isForeign and secret:rep(4) or secret
  expected = ({ append = '"hash":', attack = '"reason":"unknown"' })[mode] or '"valid":true'
  -- Every body of a mode has the same length, so the head is built once.
  local example = body()
  local headers = { ["Content-Type"] = "application/json", Authorization = arguments[3] and "Bearer " .. arguments[3] }
  head = wrk.format("POST", wrk.path, headers, example):sub(1, -#example - 1)
  wrong, started = 0, now()
end

function request()
  if mode == "pipelined" then
    local batch = {}
    for place = 1, 16 do
      batch[place] = head .. body()
    end
    return table.concat(batch)
  end
  return head .. body()
end

function response(status, _, text)
  answered = answered + 1
  if status >= 300 or not text:find(expected, 1, true) then
    wrong = wrong + 1
  end
  if mode == "pass" and answered == keys + 64 then
    passRate = answered / (now() - started)
    wrk.thread:stop()
    ffi.C.kill(ffi.C.getpid(), 2)
  end
end

function done(summary, latency)
  local errors = summary.errors
  local rate = threads[1]:get("passRate") or summary.requests / summary.duration * 1e6
  print(string.format("RESULT %f %d %d %d", rate, latency:percentile(99), summary.requests,
    threads[1]:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout))
end
