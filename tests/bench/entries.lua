-- The load for the benchmark of entries. Arguments: FORM TENANTS RUN. It picks tenants at random, and counts the
-- entries that were recorded, and any answer that is not a yes.
--   entry   reports 350 tokens under an id of this run
--   hold    makes a hold for each connection that has none to settle
local form, tenants, run
local sent, holds, threads = 0, {}, {}

local function post(path, body)
  return "POST " .. path .. " HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: " .. #body .. "\r\n\r\n" .. body
end

function setup(thread)
  threads[#threads + 1] = thread
end

function init(arguments)
  form, tenants, run = arguments[1], tonumber(arguments[2]), arguments[3]
  recorded, wrong = 0, 0
end

function request()
  local hold, tenant = table.remove(holds), string.format("t-%05d", math.random(tenants) - 1)
  sent = sent + 1
  if hold then
    return post("/v1/usage", '{"hold_id":"' .. hold .. '","use":{"tokens":350}}')
  elseif form == "hold" then
    return post("/v1/check", '{"tenant":"' .. tenant .. '","use":{"tokens":4000},"hold_for":"5m"}')
  end
  local id = string.format("%08x-%s-%d", math.random(2 ^ 31), run, sent)
  return post("/v1/usage", '{"id":"' .. id .. '","tenant":"' .. tenant .. '","use":{"tokens":350}}')
end

function response(status, _, text)
  local hold = status == 200 and text:match('"hold_id":"([^"]+)"')
  if status == 201 then
    recorded = recorded + 1
  elseif hold then
    holds[#holds + 1] = hold
  else
    wrong = wrong + 1
  end
end

function done(summary, latency)
  local errors, thread = summary.errors, threads[1]
  print(string.format("RESULT %f %d %d %d", thread:get("recorded") / summary.duration * 1e6, latency:percentile(99),
    thread:get("recorded"), thread:get("wrong") + errors.connect + errors.read + errors.write + errors.timeout))
end
