"""The alert rules of examples/alerts.yaml, as promtool evaluates them."""
import re
import subprocess

import pytest
import yaml

from lab.system import ROOT, program, wait_for

FILE = ROOT / "examples/alerts.yaml"
RULES = {rule["alert"]: rule for rule in yaml.safe_load(FILE.read_text())["groups"][0]["rules"]}

# For each alert: the labels that it keeps, and each series with its values in health and in trouble.
CASES = {
    "TenantctlDown": ({"job": "tenantctl"}, [('up{job="tenantctl"}', "1x30", "0x30")]),
    "TenantctlCannotVerify": ({"instance": "a"}, [
        ('tenantctl_verdicts_total{instance="a",reason="unavailable"}', "7x30", "0+5x30"),
        ('tenantctl_verdicts_total{instance="a",reason="unknown"}', "0+900x30", "0x30")]),
    "TenantctlCacheUntrusted": ({}, [("tenantctl_cache_trusted", "1 0 " * 15, "0x30")]),
    "TenantctlRequestsFail": ({"instance": "a"}, [
        ('tenantctl_http_requests_total{instance="a",status="503"}', "0+1x30", "0+10x30"),
        ('tenantctl_http_requests_total{instance="a",status="200"}', "0+100x30", "0+100x30")]),
    "TenantctlPoolExhausted": ({}, [("tenantctl_db_pool_waiting", "9 9 0 " * 10, "2x30")]),
    "TenantctlTaskFails": ({"task": "periods"}, [
        ('tenantctl_task_failures_total{task="periods"}', "0x22 3x8", "0+12x30")]),
    "TenantctlWebhookLags": ({"webhook": "billing"}, [
        ('tenantctl_webhook_lag_seconds{webhook="billing"}', "0+60x30", "0+60x30"),
        ('tenantctl_webhook_paused{webhook="billing"}', "1x30", "0x30")]),
    "TenantctlWebhookPaused": ({"webhook": "billing"}, [
        ('tenantctl_webhook_paused{webhook="billing"}', "0x20 1x10", "1x30")]),
}


@pytest.mark.parametrize("alert", RULES)
def test_an_alert_fires_in_trouble_and_not_in_health(tmp_path, alert):
    labels, series = CASES[alert]
    firing = [{"exp_labels": labels | RULES[alert]["labels"], "exp_annotations": RULES[alert]["annotations"]}]
    tests = [{"interval": "1m", "input_series": [{"series": one[0], "values": one[column]} for one in series],
              "alert_rule_test": [{"eval_time": "25m", "alertname": alert, "exp_alerts": expected}]}
             for column, expected in ((1, []), (2, firing))]
    (tmp_path / "test.yaml").write_text(yaml.safe_dump({"rule_files": [str(FILE)], "tests": tests}))
    subprocess.run([program("promtool"), "test", "rules", tmp_path / "test.yaml"], check=True)


def test_a_server_has_every_metric_that_the_rules_name(cli):
    cli = cli.with_env(TENANTCTL_WEBHOOKS_KEY="k" * 32, TENANTCTL_WEBHOOKS_ALLOW_NETWORKS="127.0.0.1")
    cli.run("webhook", "create", "billing", "--url", "http://127.0.0.1:9")
    named = set(re.findall(r"tenantctl_\w+", FILE.read_text()))
    with cli.serve() as server:
        wait_for(lambda: named <= set(re.findall(r"^\w+", server.call("GET", "/metrics").text, re.M)), "the metrics")
