"""Recomputes the chain from an export, going by docs/audit.md alone."""
import hashlib
import json
import re

FIELDS = ("prev_hash id created_at origin action tenant_id project_id actor_id actor_name actor_type "
          "target_id target_type target_name product metadata source_ip user_agent caller request_id").split()
ESCAPES = {'"': '\\"', "\\": "\\\\", "\b": "\\b", "\f": "\\f", "\n": "\\n", "\r": "\\r", "\t": "\\t"}


class Number(str):
    """Kept as it was written."""


def compact(value):
    if isinstance(value, Number):
        return value
    if isinstance(value, str):
        return '"' + re.sub(r'["\\\x00-\x1f]', lambda m: ESCAPES.get(m[0], f"\\u{ord(m[0]):04X}"), value) + '"'
    if isinstance(value, dict):
        return "{" + ",".join(f"{compact(name)}:{compact(item)}" for name, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(compact, value)) + "]"
    return json.dumps(value)


def event_hash(event):
    texts = {**event, "metadata": compact(event["metadata"]) if "metadata" in event else ""}
    parts = [str(text).encode() for text in ["tenantctl-audit-v1"] + [texts.get(name, "") for name in FIELDS]]
    return hashlib.sha256(b"".join(b"%d:%s," % (len(part), part) for part in parts)).hexdigest()


def recompute(export):
    """Returns the last hash."""
    previous = "0" * 64
    for line in export.rstrip("\n").split("\n"):
        event = json.loads(line, parse_int=Number, parse_float=Number)
        previous = event_hash({**event, "prev_hash": previous})
        if previous != event["hash"]:
            raise ValueError(f"event {event['id']} does not give its hash")
    return previous
