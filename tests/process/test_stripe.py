"""Real servers and commands against a fake Stripe. tests/api has the rules one by one."""
import json
import random
import subprocess
import time
from datetime import datetime

import pytest

from lab.link import Link
from lab.postgres import dump, local_url, sql
from lab.stripe import KEY, SECRET, compile_fake, fake_stripe
from lab.system import wait_for
from lab.terminal import Terminal
from process.stripe_lives import Life
from spending import three_servers

PRICE_LIST = """
[plans.pro]
stripe_prices = ["price_pro"]
[plans.team]
stripe_prices = ["team_monthly"]
[meters.tokens]
stripe_event = "tokens_overage"
[plans.starter.limits]
tokens = { limit = "100/period", overage = "unlimited" }
"""


@pytest.fixture(scope="module")
def compiled(tmp_path_factory):
    directory = tmp_path_factory.mktemp("stripe")
    compile_fake(directory)
    return directory


@pytest.fixture
def stripe(compiled):
    with fake_stripe(compiled) as fake:
        yield fake


@pytest.fixture
def shop(server_role, stripe):
    """With a server's grants, and globex as the customer cus_globex."""
    server_role.run("apply", "-f", "-", stdin=PRICE_LIST + '[tenants.globex]\nstripe_cust_id = "cus_globex"\n')
    stripe.control("add-customer", "cus_globex")
    return stripe.configure(server_role)


def subscribe(stripe, **fields):
    return stripe.edit("sub_globex", **{"customer": "cus_globex", "prices": ["price_pro"], **fields})


def standing(cli, slug="globex"):
    tenant = cli.json("tenant", "show", slug)
    return tenant["status"], tenant["plan"]


def add_tenants(cli, stripe, count, subscribed=True):
    cli.run("tenant", "import", "-", stdin="slug,name,stripe_cust_id\n" + "".join(
        f"tenant-{number},T,cus_{number}\n" for number in range(count)))
    stripe.control("edit", [{"id": f"sub_{number}", "customer": f"cus_{number}", "prices": ["price_pro"],
                             "status": "active" if subscribed else "incomplete_expired"} for number in range(count)])


def is_at_rest(url):
    return sql(url, "SELECT count(*) FROM tenantctl.stripe_customers WHERE due_at < now() + '1h'") == [(0,)]


def await_first_sync(cli, url):
    wait_for(lambda: "synced_at" in cli.json("stripe", "status") and is_at_rest(url), "the first sync")


def test_a_detached_copy_does_not_follow_stripe_until_it_is_resumed(shop, stripe, url, database):
    subscribe(stripe)
    shop.run("db", "detach-copy", "--name", database)
    assert "db resume-stripe" in shop.run("stripe", "sync", code=4).stderr
    with shop.serve() as server:
        for task in ("stripe-looks", "stripe-sync"):
            wait_for(lambda: f'success_timestamp_seconds{{task="{task}"}}' in server.call("GET", "/metrics").text, task)
        assert "stopped_at" in shop.json("stripe", "status") and standing(shop) == ("trial", "starter")
        assert sql(url, "SELECT count(*) FROM tenantctl.stripe_customers") == [(0,)]
        shop.run("db", "resume-stripe", "--name", database)
        wait_for(lambda: standing(shop) == ("active", "pro"), "the subscription")


def finding(cli):
    return next(check for check in cli.json("doctor")["checks"] if check["name"] == "stripe")


def test_the_official_client_works_with_the_fake(stripe, compiled):
    for name in ("a", "b"):
        stripe.edit(f"sub_{name}", customer="cus_1", status="canceled")
    event = stripe.edit("sub_c", customer="cus_1", prices=["price_1:pro_monthly"])
    printed = subprocess.check_output(["node", compiled / "official_client.js", str(stripe.port), KEY, event,
                                       stripe.sign(event)])
    assert printed == b"customer.subscription.created\n"


def test_an_event_changes_the_plan_in_stripes_name(shop, stripe, url):
    with shop.serve("--auth", "required") as server:
        await_first_sync(shop, url)
        assert stripe.deliver(server, subscribe(stripe)).status == 200
        wait_for(lambda: standing(shop) == ("active", "pro"), "the plan")
    (event,) = shop.events("--actor", "stripe")
    assert (event["action"], event["request_id"], event["metadata"]["stripe_event_id"]) == (
        "tenant.activated", "evt_1", "evt_1")
    assert finding(shop)["status"] == "ok"


def test_secrets_rotate_without_a_restart_and_reach_no_log_or_table(shop, stripe, url):
    event = subscribe(stripe)
    with shop.serve() as server:
        assert stripe.deliver(server, event, "whsec_second").status == 400
        (shop.home / "stripe.secrets").write_text(f"{SECRET}\r\nwhsec_second\r\n", encoding="utf-16")
        assert [stripe.deliver(server, event, secret).status for secret in (SECRET, "whsec_second")] == [200, 200]
        assert stripe.deliver(server, event, timestamp=int(time.time()) - 400).status == 400
        wrong_key = "sk_test_AKeyThatTheFakeQuotesWhole"
        (shop.home / "stripe.key").write_text(wrong_key)
        stripe.deliver(server, event)
        wait_for(lambda: "does not take the key" in server.log(), "the refusal")
        said = shop.run("stripe", "sync", code=5).stderr + json.dumps(finding(shop))
    assert said.count("401") >= 2
    assert [word for word in (KEY[8:], wrong_key[8:], "whsec_") if word in said + server.log() + dump(url)] == []


@pytest.mark.parametrize("settings, message", [
    ({"api_key_file": "stripe.secrets"}, "must hold one key"),
    ({"api_key_file": KEY}, "and not be the secret"),
    ({"api_key_file": ""}, "is required with stripe.webhook_secret_file"),
    ({"webhook_secret_file": "stripe.key"}, "one or two signing secrets"),
    ({"api_base": "http://stripe.invalid"}, "must be an https URL"),
    ({"invoice_grace": "0s"}, "from 1m to 72h"),
])
def test_a_bad_setting_is_named(bare, stripe, settings, message):
    said = stripe.configure(bare, **settings).run("serve", code=2).stderr
    assert message in said and KEY not in said


def test_an_ignored_tenant_can_be_handed_back(shop):
    assert shop.json("stripe", "ignore", "globex")["stripe_ignored"]
    assert not shop.json("stripe", "unignore", "globex").get("stripe_ignored")


def test_the_price_list_comes_out_of_an_export(shop):
    shop.run("stripe", "ignore", "globex")
    exported = shop.run("export").stdout
    for line in ('stripe_prices = ["team_monthly"]', 'stripe_event = "tokens_overage"', "stripe_ignored = true"):
        assert line in exported
    shop.run("apply", "-f", "-", "--check", stdin=exported)
    shop.run("apply", "-f", "-", stdin='[plans.pro]\nstripe_prices = ["team_monthly"]\n'
                                       '[plans.team]\nstripe_prices = ["price_pro"]\n')
    assert "gives the plan" in shop.run("plan", "set", "pro", "--stripe-price", "price_pro", code=2).stderr


def test_an_export_does_not_take_over_the_end_that_stripe_has_scheduled(shop, stripe):
    subscribe(stripe, cancel_at=int(time.time()) + 86400)
    shop.run("stripe", "sync")
    shop.run("apply", "-f", "-", "--check", stdin=shop.run("export").stdout)
    shop.run("apply", "-f", "-", "--check", stdin="[tenants.globex]\ncancel_at_period_end = true\n")


def test_a_check_finds_drift_and_changes_nothing(shop, stripe):
    subscribe(stripe)
    assert "plan: starter -> pro" in shop.run("stripe", "sync", "--dry-run").stderr
    assert shop.json("stripe", "sync", "--check", code=6)["changed"] == 1
    assert standing(shop) == ("trial", "starter")
    assert "1 tenant changed" in shop.run("stripe", "sync", "globex").stderr
    shop.run("stripe", "sync", "--check")


def test_customers_that_keep_failing_pause_no_other_call(shop, stripe, url):
    add_tenants(shop, stripe, 3)
    with shop.serve() as server:
        await_first_sync(shop, url)
        stripe.fail({"match": "cus_1", "times": 99, "status": 500, "retryAfter": 300})
        sql(url, "INSERT INTO tenantctl.stripe_customers (id, due_at, failures) VALUES ('cus_1', now(), 5)")
        wait_for(lambda: sql(url, "SELECT max(failures) FROM tenantctl.stripe_customers") == [(6,)], "the retry")
        stripe.deliver(server, subscribe(stripe))
        wait_for(lambda: standing(shop) == ("active", "pro"), "the other customer")


def test_an_export_does_not_bring_back_an_end_that_stripe_has_withdrawn(shop, stripe):
    shop = shop.with_env(TENANTCTL_STRIPE_FALLBACK_PLAN="starter")
    subscribe(stripe, cancel_at=int(time.time()) + 86400)
    shop.run("stripe", "sync")
    assert shop.json("tenant", "show", "globex")["next_plan"] == "starter"
    exported = shop.run("export").stdout
    subscribe(stripe, cancel_at=None)
    shop.run("stripe", "sync")
    shop.run("apply", "-f", "-", "--check", stdin=exported)


def test_a_command_that_stripe_would_undo_or_that_cuts_it_off_says_so(shop, stripe):
    subscribe(stripe)
    shop.run("stripe", "sync")
    for command in ("plan migrate pro team", "plan remove pro", "meter remove tokens"):
        assert "Stripe" in shop.run(*command.split()).stderr, command
    subscribe(stripe, status="unpaid")
    shop.run("stripe", "sync")
    assert "stripe ignore globex" in shop.run("tenant", "cancel", "globex").stderr


def test_a_sync_follows_pages_and_backs_off(shop, stripe):
    add_tenants(shop, stripe, 12)
    subscribe(stripe, prices=[f"price_metered_{number}" for number in range(11)] + ["price_pro"])
    stripe.control("largest-page", 5)
    stripe.fail({"match": "starting_after", "times": 2, "status": 429}, {"match": "cus_7", "times": 2, "cut": True})
    assert shop.json("stripe", "sync")["changed"] == 13
    before = len(stripe.requests("customer="))
    assert shop.json("stripe", "sync")["changed"] == 0
    assert len(stripe.requests("customer=")) == before, "a customer that agrees costs no call of its own"


@pytest.mark.parametrize("fault", [
    {"status": 500}, {"status": 403}, {"status": 200, "body": "<html>"}, {"status": 200, "body": {"data": []}},
    {"status": 200, "body": {"data": [], "has_more": False}}, {"status": 200, "body": {"data": [], "has_more": True}},
], ids=str)
def test_an_error_or_an_empty_page_freezes_nobody(shop, stripe, fault):
    subscribe(stripe)
    shop.run("stripe", "sync")
    stripe.fail({"match": "", "times": 99, **fault})
    shop.run("stripe", "sync", "--yes", code=None)
    assert standing(shop) == ("active", "pro")
    assert finding(shop)["status"] == "warning" or "body" in fault


def test_deleting_the_customer_ends_its_service(shop, stripe):
    subscribe(stripe)
    shop.run("stripe", "sync")
    stripe.control("delete-customer", "cus_globex")
    shop.run("stripe", "sync", "globex")
    assert standing(shop) == ("frozen", "pro")


def test_many_endings_are_withheld_by_a_server_and_confirmed_by_a_person(shop, stripe, url):
    add_tenants(shop, stripe, 12)
    shop.run("stripe", "sync")
    stripe.control("edit", [{"id": f"sub_{number}", "status": "canceled"} for number in range(11)])
    stripe.edit("sub_11", prices=["price_team:team_monthly"])
    assert "--yes is required" in shop.run("stripe", "sync", code=2).stderr
    assert standing(shop, "tenant-11") == ("active", "pro")
    with shop.with_env(TENANTCTL_STRIPE_SYNC_EVERY="1s").serve() as server:
        wait_for(lambda: "has withheld" in server.log(), "the server's sync")
    assert [standing(shop, slug) for slug in ("tenant-0", "tenant-11")] == [("active", "pro"), ("active", "team")]
    assert "withheld for 11 customers" in finding(shop)["message"]
    with Terminal(shop) as terminal:
        terminal.press("tenantctl stripe sync", "Enter")
        terminal.wait_to_show("Type 11 to go on")
        terminal.press("11", "Enter")
        terminal.wait_to_show("11 tenants changed")
    assert len(shop.json("tenant", "list", "--status", "frozen")) == 11
    assert shop.json("stripe", "status")["problems"] == []


def test_a_slow_answer_never_overwrites_a_later_one(shop, stripe, url):
    with three_servers(shop) as servers:
        await_first_sync(shop, url)
        asked = len(stripe.requests("cus_globex"))
        stripe.fail({"match": "cus_globex", "times": 1, "acts": True, "delay": 3})
        stripe.deliver(servers[0], subscribe(stripe))
        wait_for(lambda: len(stripe.requests("cus_globex")) > asked, "the slow look")
        stripe.deliver(servers[1], subscribe(stripe, prices=["price_team:team_monthly"]))
        shop.run("stripe", "sync", "globex")
        wait_for(lambda: is_at_rest(url), "both looks")
    assert [event["metadata"]["changes"]["plan"]["new"] for event in shop.events("--actor", "stripe")] == [
        "pro", "team"]


def test_a_customer_that_hangs_or_is_locked_holds_up_no_other_and_no_stop(shop, stripe, cluster, database, url):
    add_tenants(shop, stripe, 3)
    with shop.serve() as server, cluster.transaction(database) as other:
        await_first_sync(shop, url)
        stripe.fail({"match": "cus_0", "times": 99, "delay": 600})
        other.execute("SELECT FROM tenantctl.tenants WHERE slug = 'tenant-1' FOR UPDATE")
        for number in range(3):
            stripe.deliver(server, stripe.edit(f"sub_{number}", status="canceled"))
        wait_for(lambda: standing(shop, "tenant-2")[0] == "frozen", "the third customer")
        assert [standing(shop, f"tenant-{number}")[0] for number in (0, 1)] == ["active", "active"]
    assert "unfinished" not in server.log()
    stripe.fail()
    with shop.serve():
        wait_for(lambda: len(shop.json("tenant", "list", "--status", "frozen")) == 3, "the other two")


def test_an_event_that_was_answered_outlives_a_kill(shop, stripe, url):
    with shop.serve() as server:
        await_first_sync(shop, url)
        stripe.fail({"match": "cus_globex", "times": 99, "delay": 600})
        assert stripe.deliver(server, subscribe(stripe)).status == 200
        server.process.kill()
        server.process.wait()
    stripe.fail()
    sql(url, "UPDATE tenantctl.stripe_customers SET claimed_until = now()")  # As 45 seconds would.
    with shop.serve():
        wait_for(lambda: standing(shop) == ("active", "pro"), "the plan")


@pytest.mark.parametrize("seed", [1, 2])
def test_shuffled_repeated_and_dropped_events_end_in_the_state_that_the_rules_give(shop, stripe, url, seed):
    chance = random.Random(seed)
    lives = [Life(chance, number) for number in range(60)]
    add_tenants(shop, stripe, len(lives), subscribed=False)
    seen, late = set(), []
    with three_servers(shop.with_env(TENANTCTL_STRIPE_MAX_ENDINGS="99")) as servers:
        for _ in range(4):
            stripe.fail({"match": f"cus_{chance.randrange(60)}&", "times": 2, "status": chance.choice([429, 503])})
            for _ in range(3):
                events = stripe.control("edit", [life.step() for life in chance.choices(lives, k=50)])
                late += [event for event in events for _ in range(chance.choice([0, 1, 1, 2]))]
                chance.shuffle(late)
                while len(late) > 20:
                    assert stripe.deliver(chance.choice(servers), late.pop()).status == 200
            wait_for(lambda: is_at_rest(url), "the looks")
            shop.run("stripe", "sync", "--yes")
            tenants = {tenant["slug"]: tenant for tenant in shop.json("tenant", "list")}
            for life in lives:
                life.sync()
                tenant = tenants[life.slug]
                state = (tenant["status"], tenant["plan"], "cancel_at" in tenant)
                assert state in life.possible, (life.subscriptions, shop.events("--tenant", life.slug))
                life.possible = {state}
                seen.add(state)
            assert {one["stripe_cust_id"] for one in shop.json("stripe", "status")["problems"]} == {
                life.customer for life in lives if life.disagrees()}
    assert {state[0] for state in seen} == {"trial", "active", "frozen"} and len(seen) >= 9


def overage_by_period(cli, stripe):
    """For each statement: its overage, and what Stripe has accepted within its bounds."""
    def seconds(time):
        return datetime.fromisoformat(time.replace("Z", "+00:00")).timestamp()

    accepted = stripe.accepted()
    return [(one["meters"][0]["overage"],
             sum(units for customer, when, units in accepted if customer == one["stripe_cust_id"]
                 and seconds(one["period_start"]) <= when < seconds(one["period_end"])))
            for one in cli.json("statement", "list")]


def test_stripe_gets_just_the_overage_through_lost_answers_kills_and_distance(shop, stripe, cluster, database, url):
    add_tenants(shop, stripe, 20, subscribed=False)
    sending = shop.with_env(TENANTCTL_STRIPE_SEND_EVERY="1s")
    event = {"match": "meter_events", "times": 6}
    entries = "tenant,id,meter,units\n" + "".join(f"tenant-{n},{{0}},tokens,{70 + n}\n" for n in range(20))
    with Link(cluster.port, round_trip=0.04) as link, sending.serve(), \
            sending.with_env(DATABASE_URL=local_url(link.port, database)).serve():
        for period in range(2):
            for number in range(3):
                stripe.fail({**event, "acts": True, "cut": True}, {**event, "acts": True, "status": 500},
                            {**event, "status": 429}, {**event, "acts": True, "delay": 1})
                with sending.serve() as doomed:
                    shop.run("meter", "record", "-f", "-", stdin=entries.format(f"{period}-{number}"))
                    time.sleep(1.5)
                    doomed.process.kill()
                    doomed.process.wait()
                sql(url, "UPDATE tenantctl.stripe_overage SET claimed_until = now() WHERE claim IS NOT NULL")
            for number in range(20):
                shop.run("tenant", "update", f"tenant-{number}", "--restart-period")
        wait_for(lambda: [(one["closed"], one["state"]) for one in shop.json("stripe", "overage")] ==
                 [(True, "settled")] * 40, "all of it to be sent", 120)
    assert sorted(overage_by_period(shop, stripe)) == sorted([(110 + 3 * n, 110 + 3 * n) for n in range(20)] * 2)
    assert len(stripe.requests("meter_events")) > len(stripe.accepted()) >= 40


def test_a_429_does_not_show_that_stripe_lacks_an_event(shop, stripe):
    """libcurl sends a request again if its kept connection is cut, and only the second answer is seen."""
    def await_overage(units, state):
        wait_for(lambda: [(one["overage"], one["state"]) for one in shop.json("stripe", "overage")] == [(units, state)],
                 f"{units} {state}")

    with shop.with_env(TENANTCTL_STRIPE_SEND_EVERY="1s").serve():
        shop.run("meter", "record", "globex", "tokens=130")
        await_overage(30, "settled")
        stripe.fail({"match": "meter_events", "times": 1, "acts": True, "cut": True},
                    {"match": "meter_events", "times": 99, "status": 429})
        for units, overage in ((10, 40), (5, 45)):
            shop.run("meter", "record", "globex", f"tokens={units}")
            await_overage(overage, "failing")
        stripe.fail()
        await_overage(45, "settled")
    assert [units for _, _, units in stripe.accepted()] == [30, 10, 5]


def test_a_refusal_is_reported_until_somebody_resolves_it(shop, stripe):
    shop.run("meter", "set", "tokens", "--stripe-event", "unknown_to_stripe")
    with shop.serve():
        wait_for(lambda: "synced_at" in shop.json("stripe", "status"), "the first sync")
        shop.run("meter", "record", "globex", "tokens=130")
        shop.run("tenant", "update", "globex", "--restart-period")
        wait_for(lambda: "No active meter" in shop.run("stripe", "status").stdout, "the refusal")
    assert "differs from ours for 1 period" in finding(shop)["message"]
    assert "30 tokens" in shop.run("stripe", "resolve", "globex", "--reason", "billed by hand").stderr
    assert finding(shop)["status"] == "ok" and stripe.accepted() == []
