"""Clients that keep writing through two servers and the CLI, and note what they were told."""
import collections
import http.client
import itertools
import json
import random
import threading
from concurrent.futures import ThreadPoolExecutor

from lab.postgres import sql
from lab.system import wait_for

DONE, REFUSED, UNKNOWN, NO_ANSWER = "done", "unavailable", "outcome_unknown", "no answer"


class Workload:
    def __init__(self, cli, servers, seed):
        self.cli, self.servers = cli, servers
        self.outcomes = {}  # By the action and the name of its target.
        self.revoked = []
        self.accepted_after_revoke = []
        self.commands = set()
        self._names = (f"n-{number}" for number in range(10**6))
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._pool = ThreadPoolExecutor(6)
        self._seeds = random.Random(seed)
        self._followed = cli.home / "followed"
        self._follower_log = cli.home / "follower.log"

    def __enter__(self):
        with open(self._followed, "w") as out, open(self._follower_log, "w") as err:
            self._follower = self.cli.start("audit", "tail", "-f", "--json", "--after", "0", stdout=out, stderr=err)
        self._threads = [self._pool.submit(self._write, door, random.Random(self._seeds.random()))
                         for door in (0, 0, 1, 1, None)] + [self._pool.submit(self._verify_revoked)]
        return self

    def __exit__(self, *failure):
        self._stop.set()
        self._follower.kill()
        self._pool.shutdown()

    def count(self, outcome):
        return list(self.outcomes.values()).count(outcome)

    def wait_for(self, outcome, more):
        wanted = self.count(outcome) + more
        wait_for(lambda: self.count(outcome) >= wanted or any(thread.done() for thread in self._threads), outcome)
        for thread in self._threads:
            assert not thread.done() or thread.result()

    def _through_server(self, door, method, path, body):
        try:
            reply = self.servers[door].call(method, path, body)
        except (ConnectionError, http.client.HTTPException):  # A timeout is not among these: nothing may hang.
            return NO_ANSWER, None
        assert reply.status in (201, 204, 503), reply
        return (reply.json["error"], None) if reply.status == 503 else (DONE, reply.json if reply.text else {})

    def _through_cli(self, command):
        process = self.cli.start(*command, "--json")
        self.commands.add(process)
        out, err = process.communicate(timeout=40)
        self.commands.discard(process)
        if process.returncode < 0:
            return NO_ANSWER, None
        assert process.returncode in (0, 5), err
        return (json.loads(err.splitlines()[-1])["error"], None) if process.returncode else (DONE, json.loads(out))

    def _do(self, door, action, name, method, path, body, command):
        outcome, result = self._through_cli(command) if door is None else self._through_server(door, method, path, body)
        self.outcomes[action, name] = outcome
        if outcome != DONE:
            self._stop.wait(0.05)
        return result

    def _write(self, door, chance):
        while not self._stop.wait(chance.random() / 200):
            with self._lock:
                name = next(self._names)
            if chance.random() < 0.7:
                self._do(door, "note", name, "POST", "/v1/audit", {"action": "note", "target_name": name},
                         ["audit", "append", "note", "--target-name", name])
                continue
            tenant = self._do(door, "tenant.created", name, "POST", "/v1/tenants", {"slug": name, "name": name},
                              ["tenant", "create", name, "--name", name])
            key = tenant and self._do(door, "apikey.created", name, "POST", "/v1/api-keys",
                                      {"tenant_id": tenant["id"], "name": name}, ["key", "issue", name, "--name", name])
            if key:
                self._accepts(key["plaintext"])  # Which puts it into the caches.
                key_id = key["api_key"]["id"]
                self._do(door, "apikey.revoked", name, "DELETE", f"/v1/api-keys/{key_id}", None,
                         ["key", "revoke", key_id])
                if self.outcomes["apikey.revoked", name] == DONE:
                    self.revoked.append(key["plaintext"])
                    self._expect_refusal(key["plaintext"])

    def _accepts(self, key):
        verdicts = []
        for server in self.servers:
            try:
                verdicts.append(server.verdict(key))
            except (ConnectionError, http.client.HTTPException):
                pass
        return "valid" in verdicts

    def _expect_refusal(self, key):
        if self._accepts(key):
            self.accepted_after_revoke.append(key)

    def _verify_revoked(self):
        for turn in itertools.count():
            if self._stop.wait(0.01):
                return
            if self.revoked:
                self._expect_refusal(self.revoked[-1 - turn % min(len(self.revoked), 10)])

    def check(self, url):
        """Stops the clients, and holds the database to what they were told."""
        self._stop.set()
        for thread in self._threads:
            thread.result()
        assert self.accepted_after_revoke == [] and self.revoked

        events = self.cli.events()
        recorded = collections.Counter((event["action"], event["target_name"]) for event in events)
        allowed = {DONE: {1}, REFUSED: {0}, UNKNOWN: {0, 1}, NO_ANSWER: {0, 1}}
        assert {write: told for write, told in self.outcomes.items() if recorded[write] not in allowed[told]} == {}
        assert set(recorded) <= set(self.outcomes)

        rows = sql(url, "SELECT 'tenant.created', slug FROM tenantctl.tenants "
                        "UNION ALL SELECT 'apikey.created', name FROM tenantctl.api_keys UNION ALL "
                        "SELECT 'apikey.revoked', name FROM tenantctl.api_keys WHERE revoked_at IS NOT NULL")
        assert sorted(rows) == sorted(write for write in recorded.elements() if write[0] != "note")
        assert self.cli.json("audit", "verify")["events"] == len(events)

        self.wait_for_follower(len(events))
        assert [json.loads(line) for line in self._followed.read_text().splitlines()] == events

    def wait_for_follower(self, events):
        def has_printed():
            assert self._follower.poll() is None, self._follower_log.read_text()
            return self._followed.read_text().count("\n") >= events
        wait_for(has_printed, "the follower")
