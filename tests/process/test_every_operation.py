"""Each operation, through each door, is seen at once by a second server that had the answer cached.

That server hears from the database over a 40 ms round trip, so an operation that did not wait would find it stale.
"""
import itertools
import json
import re
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import yaml

from lab.link import Link
from lab.postgres import local_url, sql
from lab.product import VERIFY
from lab.system import ROOT, wait_for
from process.command_tree import commands


class Operation(NamedTuple):
    command: str
    route: str  # Empty for what only the host can do.
    then: str  # Text that the second server's answer has afterwards, and not before.
    body: str = "{}"
    stdin: str = ""
    first: tuple = ()  # Commands that prepare the subject.


# <slug>, <tenant>, <key> and so on stand for a subject that each run has to itself.
FROZEN, REVOKED = '"tenant_inactive"', '"revoked"'
KEY_ROW = '{"tenant": "<slug>", "name": "k", "prefix": "<prefix>", "hash": "<hash>", "revoked_at": "2020-01-01"}'
LIMIT = "limit set requests 1000/total --tenant <slug>"
NO_ALLOWANCE = "limit set requests 0/period --tenant <slug>"
ON_PLAN = ("plan set <slug>", "tenant update <slug> --plan <slug>")
STRAND = ("SELECT tenantctl.debit_counters(ARRAY[('<tenant>', '00000000-0000-0000-0000-000000000000', '', 'requests', "
          "'total', 'epoch', NULL, 1000, 0, 1, 1000, 0)::tenantctl.debit], 1)")
OPERATIONS = [
    Operation("tenant update <slug> --plan pro", "PATCH /v1/tenants/<tenant>", '"plan":"pro"', '{"plan": "pro"}'),
    Operation("tenant activate <slug>", "POST /v1/tenants/<tenant>/activate", '"active"'),
    Operation("tenant cancel <slug>", "POST /v1/tenants/<tenant>/cancel", FROZEN),
    Operation("tenant archive <slug>", "POST /v1/tenants/<tenant>/archive", FROZEN),
    Operation("tenant delete <slug> --yes", "DELETE /v1/tenants/<tenant>", '"unknown"',
              first=("tenant archive <slug>",)),
    Operation("tenant import -", "", FROZEN, stdin="slug,name,status\n<slug>,T,frozen\n"),
    Operation("apply -f -", "", '"plan":"pro"', stdin='[tenants.<slug>]\nplan = "pro"\n'),
    Operation('entitlement grant <slug> app --config-json {"a":1}', "PUT /v1/entitlements/<tenant>/app", '"a":1',
              '{"config": {"a": 1}}'),
    Operation('entitlement update <slug> app --config-json {"a":1}', "PATCH /v1/entitlements/<tenant>/app", '"a":1',
              '{"config": {"a": 1}}'),
    Operation("entitlement revoke <slug> app", "DELETE /v1/entitlements/<tenant>/app", '"not_entitled"'),
    Operation("entitlement trial <slug> extra", "POST /v1/catalog/trial-request", "extra:valid",
              '{"tenant_id": "<tenant>", "product": "extra"}'),
    Operation("entitlement reset <slug> app", "POST /v1/entitlements/<tenant>/app/reset", '"not_entitled"'),
    Operation("plan set <slug> --feature x=1", "PUT /v1/plans/<slug>", '"x":1', '{"features": {"x": 1}}',
              first=ON_PLAN),
    Operation("plan migrate <slug> pro", "POST /v1/plans/<slug>/migrate", '"plan":"pro"', '{"to": "pro"}',
              first=ON_PLAN),
    Operation("feature set <slug> x=1", "PUT /v1/features/<tenant>/x", '"x":1', '{"value": 1}'),
    Operation("feature remove <slug> x", "DELETE /v1/features/<tenant>/x", '"x":1',
              first=(*ON_PLAN, "plan set <slug> --feature x=1", "feature set <slug> x=2")),
    Operation("key update <key> --scope write", "PATCH /v1/api-keys/<key>", '"write"', '{"scopes": ["write"]}'),
    Operation("key suspend <key>", "POST /v1/api-keys/<key>/suspend", '"suspended"'),
    Operation("key resume <key>", "POST /v1/api-keys/<key>/resume", '"valid":true', first=("key suspend <key>",)),
    Operation("key rotate <key>", "POST /v1/api-keys/<key>/rotate", REVOKED),
    Operation("key revoke <key>", "DELETE /v1/api-keys/<key>", REVOKED),
    Operation("key revoke-all <slug>", "POST /v1/api-keys/revoke-all", REVOKED, '{"tenant_id": "<tenant>"}'),
    Operation("key revoke-leaked", "POST /v1/api-keys/revoke-leaked", REVOKED, '{"key": "<secret>"}', "<secret>"),
    Operation("key revoke-leaked", "POST /v1/api-keys/revoke-leaked/text", REVOKED, '{"text": "a <secret> b"}',
              "a <secret> b"),
    Operation("key import -", "", REVOKED, stdin=KEY_ROW),
    Operation("limit set requests 0/total --tenant <slug>", "PUT /v1/limits", '"limit_exceeded"',
              '{"tenant_id": "<tenant>", "meter": "requests", "amount": 0, "window": "total"}'),
    Operation("limit add requests 5 --tenant <slug>", "POST /v1/limits/add", '"amount":1005',
              '{"tenant_id": "<tenant>", "meter": "requests", "amount": 5}', first=(LIMIT,)),
    Operation("limit remove requests total --tenant <slug>", "DELETE /v1/limits/<limit>", '"valid":true',
              first=("limit set requests 0/total --tenant <slug>",)),
    Operation("limit release --tenant <slug>", "POST /v1/limits/release", '"valid":true', '{"tenant_id": "<tenant>"}',
              first=(LIMIT, STRAND)),
    Operation("meter adjust <slug> requests=-5 --reason r", "POST /v1/usage/adjust", '"valid":true',
              '{"tenant": "<slug>", "use": {"requests": -5}, "reason": "r"}',
              first=(LIMIT, "meter record <slug> requests=1000")),
    Operation("meter record <slug> requests=1000", "POST /v1/usage", '"limit_exceeded"',
              '{"tenant": "<slug>", "id": "a", "use": {"requests": 1000}}', first=(LIMIT,)),
    Operation("meter record <slug> requests=1000", "POST /v1/usage/batch", '"limit_exceeded"',
              '{"items": [{"tenant": "<slug>", "id": "a", "use": {"requests": 1000}}]}', first=(LIMIT,)),
    Operation("credit grant <slug> requests 5", "POST /v1/credits", '"valid":true',
              '{"tenant_id": "<tenant>", "meter": "requests", "amount": 5}', first=(NO_ALLOWANCE,)),
    Operation("credit void <slug> pack", "POST /v1/credits/<tenant>/pack/void", '"limit_exceeded"',
              first=(NO_ALLOWANCE, "credit grant <slug> requests 100000 --id pack")),
    Operation("tenant update <slug> --restart-period", "PATCH /v1/tenants/<tenant>", '"valid":true',
              '{"restart_period": true}',
              first=("limit set requests 5/period --tenant <slug>", "meter record <slug> requests=5")),
    Operation("meter set <slug>", "PUT /v1/meters/<slug>", "meter:declared", first=("meter set any",)),
    Operation("meter remove <slug>", "DELETE /v1/meters/<slug>", "meter:undeclared",
              first=("meter set any", "meter set <slug>")),
    Operation("catalog set <slug> --name New", "PUT /v1/catalog/products/<slug>", "catalog:listed", '{"name": "New"}'),
    Operation("catalog remove <slug>", "DELETE /v1/catalog/products/<slug>", "catalog:absent",
              first=("catalog set <slug> --name New",)),
    Operation("user-token revoke <slug>", "POST /v1/user-tokens/revoke", "token:401", '{"tenant_id": "<tenant>"}',
              first=("user-token issue <slug> --user u --role read",)),
    Operation("user-token issue <slug> --user u --role read", "", "token:200"),
    Operation("token issue <slug> --role read", "", "token:200"),
    Operation("token revoke <slug>", "", "token:401", first=("token issue <slug> --role read",)),
    Operation("token rotate <slug>", "", "token:401", first=("token issue <slug> --role read",)),
]

# These change nothing that a server answers from its caches, apart from db detach-copy, which would end every subject.
# Whatever only reads needs no entry as a route.
OTHER_COMMANDS = """
tenant create, tenant list, tenant show, tenant export, project create, project list, project delete, catalog list,
catalog request, catalog requests, entitlement list, key issue, key list, key show, key verify, key explain,
limit list, usage, audit tail, audit list, audit show, audit append, audit append-batch, audit stats, audit export,
audit keygen, audit checkpoint, audit checkpoints, audit prove, audit consistency, audit verify, audit prune,
audit erase, webhook create, webhook list, webhook show, webhook update, webhook test, webhook pause, webhook resume,
webhook replay, webhook skip, webhook rotate-secret, webhook delete, token list, token whoami, export, serve,
db start, db stop, db status, db migrate, doctor, completion, plan list, plan show, plan retire, plan remove,
feature list, check, meter list, meter entries, hold list, hold release, slot list, slot take, slot free,
credit list, statement show, statement list, stripe sync, stripe status, stripe overage, stripe resolve, stripe ignore,
stripe unignore, db detach-copy, db resume-stripe
""".replace("\n", " ").split(", ")
OTHER_ROUTES = """
issueUserToken createTenant createProject deleteProject requestProduct issueKey verifyKey appendEvent appendEvents
createWebhook updateWebhook deleteWebhook testWebhook pauseWebhook resumeWebhook replayWebhook skipWebhookEvent
rotateWebhookSecret retirePlan removePlan check evaluateFlag evaluateFlags releaseHold takeSlot freeSlot
receiveStripeEvent syncWithStripe resolveStripeOverage
""".split()


class Subject:
    def __init__(self, cli, near, admin, url, slug):
        self.cli, self.near, self.admin, self.token = cli, near, admin, "tctl_none"
        tenant = self.call("POST", "/v1/tenants", {"slug": slug, "name": "T"})["id"]
        self.call("PUT", f"/v1/entitlements/{tenant}/app", {})
        key = self.call("POST", "/v1/api-keys", {"tenant_id": tenant, "name": "k", "scopes": ["read"]})
        self.names = {"slug": slug, "tenant": tenant, "key": key["api_key"]["id"], "secret": key["plaintext"],
                      "prefix": key["api_key"]["prefix"],
                      "hash": sql(url, "SELECT hash FROM tenantctl.api_keys WHERE tenant_id = %s", tenant)[0][0]}

    def fill(self, text):
        return re.sub(r"<(\w+)>", lambda name: self.names[name[1]], text)

    def call(self, method, path, body):
        reply = self.near.call(method, path, body, self.admin)
        assert reply.status < 300, reply
        return reply.json if reply.text else None

    def run(self, command, stdin=""):
        printed = self.cli.run(*self.fill(command).split(), stdin=self.fill(stdin)).stdout
        self.token = printed.strip() if "token issue" in command else self.token

    def prepare(self, command):
        if command.startswith("SELECT"):
            sql(self.cli.env["DATABASE_URL"], self.fill(command))
            return
        self.run(command)
        if command.startswith("limit set"):
            self.names["limit"] = self.call("GET", self.fill("/v1/limits?tenant_id=<tenant>"), None)["items"][0]["id"]

    def seen_by(self, server, then):
        """Only the one question that shows `then`, because time spent on another would let the server catch up."""
        if then.startswith("token:"):
            return f"token:{server.call('GET', '/v1/whoami', token=self.token).status}"
        if then.startswith("catalog:"):
            listed = self.fill('"<slug>"') in server.call("GET", "/v1/catalog", token=self.admin).text
            return "catalog:listed" if listed else "catalog:absent"
        if then.startswith("meter:"):
            body = {"key": self.names["secret"], "use": {self.names["slug"]: 1}}
            warns = "warning" in server.call("POST", VERIFY, body, self.admin).json
            return "meter:undeclared" if warns else "meter:declared"
        product = "extra" if then.startswith("extra:") else "app"
        reply = server.call("POST", VERIFY, {"key": self.names["secret"], "product": product}, self.admin)
        return f"{product}:{reply.json.get('reason', 'valid')} {reply.text}"


def test_a_second_server_sees_each_operation_as_soon_as_it_returns(cli, cluster, database, url):
    cli.run("catalog", "set", "app", "--name", "App")
    cli.run("catalog", "set", "extra", "--name", "Extra", "--trial")
    cli.run("plan", "set", "pro")
    admin, numbers = cli.issue_token("admin", "admin"), itertools.count()

    def walk(operation, by_route):
        subject = Subject(cli, near, admin, url, f"subject-{next(numbers)}")
        for command in operation.first:
            subject.prepare(command)
        assert all(operation.then not in subject.seen_by(far, operation.then) for _ in range(2)), operation
        if by_route:
            subject.call(*subject.fill(operation.route).split(), json.loads(subject.fill(operation.body)))
        else:
            subject.run(operation.command, operation.stdin)
        assert operation.then in subject.seen_by(far, operation.then), (operation, by_route)

    with Link(cluster.port, round_trip=0.04) as link, cli.serve("--auth", "required") as near, \
            cli.with_env(DATABASE_URL=local_url(link.port, database)).serve("--auth", "required") as far, \
            ThreadPoolExecutor(6) as pool:
        wait_for(lambda: far.call("GET", "/metrics", token=admin).status == 200, "the second server")
        runs = [(one, False) for one in OPERATIONS] + [(one, True) for one in OPERATIONS if one.route]
        list(pool.map(lambda run: walk(*run), runs))


def test_every_command_is_known_here(bare):
    paths = commands(bare)
    leaves = {" ".join(path) for path in paths if not any(other[:-1] == path for other in paths if other)}
    walked = {leaf for leaf in leaves for one in OPERATIONS if f"{one.command} ".startswith(f"{leaf} ")}
    assert sorted(leaves - walked) == sorted(name.strip() for name in OTHER_COMMANDS)


def test_every_route_that_changes_something_is_known_here():
    paths = yaml.safe_load((ROOT / "openapi.yaml").read_text())["paths"]
    changing = {f"{method.upper()} {path}": entry["operationId"] for path, methods in paths.items()
                for method, entry in methods.items() if method in ("post", "put", "patch", "delete")}
    others = [name for route, name in changing.items()
              if not any(re.fullmatch(re.sub(r"{\w+}", "[^/]+", route), one.route.split("?")[0]) for one in OPERATIONS)]
    assert sorted(others) == sorted(OTHER_ROUTES)
