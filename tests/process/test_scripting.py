"""What provisioning scripts need."""
import pytest


def test_a_tenant_is_created_with_its_contract_and_billing_ids(cli):
    tenant = cli.json("tenant", "create", "initech", "--name", "Initech", "--contract-start", "2030-01-01",
                      "--contract-end", "2030-12-31", "--erp-customer-id", "007", "--stripe-customer-id", "cus_1")
    fields = ("contract_start", "contract_end", "erp_customer_id", "stripe_cust_id")
    assert [tenant[field] for field in fields] == ["2030-01-01", "2030-12-31", "007", "cus_1"]
    assert cli.events()[-1]["metadata"]["stripe_cust_id"] == "cus_1"


def test_a_new_tenants_contract_must_run_forward(cli):
    refusal = cli.run("tenant", "create", "initech", "--name", "Initech", "--contract-start", "2030-01-02",
                      "--contract-end", "2030-01-01", code=2)
    assert "--contract-end (2030-01-01) must not be before" in refusal.stderr


@pytest.mark.parametrize("command, same, other, difference", [
    (["tenant", "create", "initech", "--name", "I"], ["--plan", "pro"], ["--plan", "max"], "plan is pro, not max"),
    (["project", "create", "globex", "web"], ["--name", "Web"], ["--name", "Shop"], "name is Web, not Shop"),
    (["key", "issue", "globex", "--name", "ci", "--expires", "90d"], ["--scope", "a"], [], 'scopes is ["a"], not none'),
    (["token", "issue", "ci", "--expires", "90d"], ["--role", "read"], ["--role", "admin"],
     'roles is ["read"], not ["admin"]'),
])
def test_if_not_exists_keeps_what_is_there_and_warns_if_it_differs(cli, command, same, other, difference):
    cli.run(*command, *same, "--if-not-exists")
    events = cli.events()
    repeat, differing = (cli.run(*command, *options, "--if-not-exists") for options in (same, other))
    assert "differs" not in repeat.stderr
    assert differing.stderr.endswith(f"differs, and was left as it is: {difference}\n")
    assert "bp_" not in repeat.stdout and "tctl_" not in repeat.stdout and cli.events() == events


def test_concurrent_runs_issue_one_token(cli):
    runs = [cli.start("token", "issue", "ci", "--role", "read", "--if-not-exists") for _ in range(4)]
    assert sorted((len(run.communicate()[0]), run.returncode) for run in runs) == [(0, 0), (0, 0), (0, 0), (49, 0)]
