"""The guide's commands, run as they stand, with a real gateway, a product and a receiver."""
import itertools
import re
import subprocess

from lab.gateways import Gateway, caddy_config, product
from lab.receiver import Receiver
from lab.system import ROOT, free_port


def test_the_guide_leads_from_nothing_to_a_proof(bare):
    script = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs/guide.md").read_text(), re.S))
    with product() as product_port, Receiver() as receiver:
        gateway = Gateway(bare.home, free_port(), free_port(), product_port, "")
        (bare.home / "examples").mkdir()
        (bare.home / "examples/Caddyfile").write_text(caddy_config(gateway))
        script = script.replace(":8080", f":{gateway.port}").replace("http://127.0.0.1:4000/hooks", receiver.url())
        shell = subprocess.Popen(["bash", "-ec", f"trap 'kill $(jobs -p); wait' EXIT\n{script}echo finished; read"],
                                 cwd=bare.home, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                 stderr=subprocess.STDOUT,
                                 env={**bare.env, "TENANTCTL_SERVE_LISTEN": f"127.0.0.1:{gateway.registry_port}"})
        try:
            printed = "".join(itertools.takewhile(lambda line: line != "finished\n", shell.stdout))
            assert shell.poll() is None, printed
            receiver.wait_for(bare.events("--action", "tenant.canceled")[0]["id"])
        finally:
            shell.communicate("\n", timeout=60)
            events = bare.events()
            bare.run("db", "stop")
    assert re.search(r"200 OK.*ratelimit: .*\|globex\|.*403 Forbidden", printed, re.S | re.I), printed
    assert events[3]["action"] == "tenant.created"
