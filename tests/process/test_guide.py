"""The guide's commands, run as they stand, with a real gateway, a product and a receiver."""
import itertools
import json
import re
import subprocess

from lab.gateways import Gateway, caddy_config, product
from lab.receiver import Receiver
from lab.system import ROOT, free_port


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs/guide.md").read_text(), re.S)


def test_the_guide_leads_from_a_price_list_to_a_provable_statement(bare):
    with product() as product_port, Receiver() as receiver:
        gateway = Gateway(bare.home, free_port(), free_port(), product_port, "")
        (bare.home / "examples").mkdir()
        (bare.home / "examples/Caddyfile").write_text(caddy_config(gateway))
        script = "".join(blocks("sh")).replace("http://127.0.0.1:4000/hooks", receiver.url())
        script = script.replace(":8080", f":{gateway.port}").replace(":8090", f":{gateway.registry_port}")
        script += "echo; echo finished; read"
        shell = subprocess.Popen(["bash", "-ec", f"trap 'kill $(jobs -p); wait' EXIT\n{script}"],
                                 cwd=bare.home, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                 stderr=subprocess.STDOUT,
                                 env={**bare.env, "TENANTCTL_SERVE_LISTEN": f"127.0.0.1:{gateway.registry_port}"})
        try:
            printed = "".join(itertools.takewhile(lambda line: line != "finished\n", shell.stdout))
            assert shell.poll() is None, printed
            for action in ("limit.threshold_crossed", "usage.period_closed", "tenant.canceled"):
                [event] = bare.events("--action", action)
                receiver.wait_for(event["id"])
        finally:
            shell.communicate("\n", timeout=60)
            bare.run("db", "stop")

    [statement_table] = blocks("text")
    steps = ("Nothing to change", "200 OK", "ratelimit: ", r"\|globex\|", "200\n200\n429\n", "} 201\n", "} 200\n",
             re.escape(statement_table), "Genuine", "403 Forbidden")
    assert re.search(".*".join(steps), printed, re.S | re.I), printed

    # The database has stopped, so these checks have only what the customer has.
    proof = bare.home / "statement.json"
    check = ("audit", "verify", "--proof", "statement.json", "--key", "audit.pub")
    bare.run(*check)
    statement = json.loads(proof.read_text())
    [tokens] = statement["metadata"]["meters"]
    assert (tokens["spent"], tokens["overage"]) == (1_200_000, 200_000)
    proof.write_text(proof.read_text().replace('"overage":200000', '"overage":100000'))
    bare.run(*check, code=6)
