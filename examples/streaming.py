"""A service that streams an answer and charges for its length: a hold before it, and a settlement after.

    tenantctl meter set tokens --durable
    tenantctl limit set tokens 10000/month --plan starter
    export TENANTCTL_TOKEN=$(tenantctl token issue chat --role verify --role meter)
    python3 streaming.py 8000 http://127.0.0.1:8090 &
    curl -N localhost:8000 -H "Authorization: Bearer $KEY" -d '{"prompt": "one two three", "max_tokens": 100}'
"""
import itertools
import json
import os
import sys
import time
import urllib.error
import urllib.request
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, Iterator

PORT, REGISTRY = int(sys.argv[1]), sys.argv[2]
STATUS_OF_REASON = {"limit_exceeded": 429, "unavailable": 503}


def post(path: str, body: dict[str, Any]) -> Any:
    """Each body has an id, so it is safe to send it again whenever the outcome is not known."""
    request = urllib.request.Request(REGISTRY + path, json.dumps(body).encode(), {
        "Authorization": "Bearer " + os.environ["TENANTCTL_TOKEN"], "Content-Type": "application/json"})
    for pause in (0, 0.5, 1, 2, 4):
        time.sleep(pause)
        try:
            with urllib.request.urlopen(request, timeout=10) as response:
                answer = json.load(response)
            if answer.get("reason") != "unavailable":
                return answer
        except OSError as error:
            if isinstance(error, urllib.error.HTTPError) and error.code < 500:
                raise
    return {"valid": False, "reason": "unavailable"}


def generate(prompt: str) -> Iterator[str]:
    """In place of a model. Nobody knows beforehand how long it goes on."""
    for word in prompt.split():
        time.sleep(0.02)
        yield word + " "


class Chat(BaseHTTPRequestHandler):
    def do_POST(self) -> None:
        asked = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        verdict = post("/v1/internal/api-keys/verify", {
            "key": self.headers.get("Authorization", "").removeprefix("Bearer "),
            "id": str(uuid.uuid4()), "use": {"tokens": asked["max_tokens"]}, "hold_for": "5m"})
        if not verdict["valid"]:
            self.send_error(STATUS_OF_REASON.get(verdict["reason"], 401), verdict["reason"])
            return
        used = 0
        try:
            self.send_response(200)
            self.end_headers()
            for token in itertools.islice(generate(asked["prompt"]), asked["max_tokens"]):
                used += 1
                self.wfile.write(token.encode())
        except ConnectionError:
            pass  # A client that hangs up pays for what was made until then.
        finally:
            settlement = {"hold_id": verdict["hold_id"], "use": {"tokens": used}}
            if "id" not in post("/v1/usage", settlement):
                self.log_error("send this later: %s", json.dumps(settlement))


if __name__ == "__main__":
    ThreadingHTTPServer(("127.0.0.1", PORT), Chat).serve_forever()
