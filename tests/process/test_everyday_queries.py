"""An operator's everyday questions, each answered by one command."""
from lab.terminal import Terminal


def test_a_list_shows_the_date_that_was_asked_about_at_80_columns(cli):
    cli.run("tenant", "update", "globex", "--name", "Globex " * 20, "--contract-end", "2001-02-03")
    trial_end = cli.json("tenant", "show", "globex")["trial_ends_at"][:10]
    with Terminal(cli) as terminal:
        header, row = terminal.run("tenantctl tenant list --trial-ends-within 30d --contract-ended").splitlines()
    assert row[header.index("TRIAL ENDS"):].startswith(trial_end)
    assert row[header.index("CONTRACT ENDED"):].startswith("2001-02-03")


def test_entitlements_are_listed_across_tenants_and_pages(cli):
    tenants = "".join(f'[tenants.t-{number:03}]\nname = "T"\nentitlements.sso = {{}}\n' for number in range(501))
    cli.run("apply", "-f", "-", stdin='[products.sso]\nname = "SSO"\n' + tenants)
    assert [one["tenant_slug"] for one in cli.json("entitlement", "list", "--product", "sso")] == [
        f"t-{number:03}" for number in range(501)]


def test_an_update_of_the_config_keeps_the_expiry(cli):
    cli.run("catalog", "set", "sso", "--name", "SSO")
    end = cli.json("entitlement", "grant", "globex", "sso", "--expires", "30d")["expires_at"]
    assert cli.json("entitlement", "update", "globex", "sso", "--config-json", '{"seats":5}')["expires_at"] == end
    assert "expires_at" not in cli.json("entitlement", "update", "globex", "sso", "--expires", "never")
