"""Signed checkpoints and proofs."""
import base64
import hashlib
import json
import subprocess

import pytest

from lab.postgres import dump, restore, sql
from lab.system import ROOT
from process.audit_log import append, tamper


@pytest.fixture
def key(cli):
    """The verifier key. The signing key is in the file `key`."""
    return cli.run("audit", "keygen", "key", "--origin", "example.com/log").stdout.strip()


def sign(cli, name="checkpoint"):
    note = cli.run("audit", "checkpoint", "--sign", "key").stdout
    (cli.home / name).write_text(note)
    return note


def root_of(entries):
    if len(entries) == 1:
        return hashlib.sha256(b"\0" + entries[0]).digest()
    left = 1 << (len(entries) - 1).bit_length() - 1
    return hashlib.sha256(b"\1" + root_of(entries[:left]) + root_of(entries[left:])).digest()


def body_for(events):
    root = root_of([bytes.fromhex(event["hash"]) for event in events])
    return f"example.com/log\n{len(events)}\n{base64.b64encode(root).decode()}\n"


def test_keygen_writes_a_private_file_and_never_replaces_one(bare):
    printed = bare.run("audit", "keygen", "key", "--origin", "log")
    secret = (bare.home / "key").read_text()
    assert (bare.home / "key").stat().st_mode & 0o777 == 0o600
    assert printed.stdout.startswith("log+") and secret[-40:-1] not in printed.stdout + printed.stderr
    bare.run("audit", "keygen", "key", "--origin", "log", code=4)
    assert (bare.home / "key").read_text() == secret
    assert "--origin must be" in bare.run("audit", "keygen", "other", "--origin", "a b", code=2).stderr
    assert secret[-40:-1] not in bare.run("audit", "checkpoint", "--sign", secret, code=2).stderr


def test_each_checkpoint_has_the_root_of_the_events_so_far(cli, key):
    for count in (0, 255, 300):
        append(cli, count)
        assert sign(cli).startswith(body_for(cli.events()) + "\n— example.com/log ")


def test_the_tree_of_a_pruned_log_starts_at_its_first_event_and_says_so(cli, key):
    append(cli, 9)
    cli.run("audit", "prune", "--before", "0s", "--archive", "old", "--yes")
    signed = cli.run("audit", "checkpoint", "--sign", "key")
    assert signed.stdout.startswith(body_for(cli.events()) + "first-event 11\n\n")
    assert "starts at event 11" in signed.stderr


def test_a_restored_log_is_not_signed_however_far_it_grows(cli, cluster, url, key):
    sign(cli)
    backup = dump(url)
    append(cli, 5)
    remembered = sign(cli)
    other = cluster.url(cluster.create_database())
    restore(other, backup)
    restored = cli.with_env(DATABASE_URL=other)
    for why in ("the log ends at event 1", "are not the same"):
        refused = restored.run("audit", "checkpoint", "--sign", "key", code=6)
        assert why in refused.stderr and "audit keygen" in refused.stderr and refused.stdout == ""
        append(restored, 9)
    assert (cli.home / "key.state").read_text() == remembered
    restored.run("audit", "keygen", "new", "--origin", "example.com/log-2")
    restored.run("audit", "checkpoint", "--sign", "new")


def test_a_rewritten_log_is_not_signed_although_the_stored_tree_is_untouched(cli, url, key):
    append(cli, 511)
    sign(cli)
    tamper(url, "DELETE FROM tenantctl.audit_events WHERE id > 5; UPDATE tenantctl.audit_head "
                "SET (id, hash) = (SELECT id, hash FROM tenantctl.audit_events WHERE id = 5)")
    append(cli, 600, actor_id="forger")
    assert "does not extend" in cli.run("audit", "checkpoint", "--sign", "key", code=6).stderr


def test_a_broken_link_is_not_signed(cli, url, key):
    append(cli, 9)
    tamper(url, "UPDATE tenantctl.audit_events SET hash = sha256('x') WHERE id = 5")
    assert "broken after event 5" in cli.run("audit", "checkpoint", "--sign", "key", code=6).stderr


def test_stored_nodes_that_are_wrong_are_not_believed(cli, url, key):
    append(cli, 600)
    first = sign(cli)
    sql(url, "UPDATE tenantctl.audit_tree_nodes SET hash = sha256('x')")
    assert sign(cli) == first


def test_a_lost_state_file_is_noticed_and_a_damaged_one_refused(cli, key):
    sign(cli)
    (cli.home / "key.state").unlink()
    assert "has signed before" in cli.run("audit", "checkpoint", "--sign", "key").stderr
    (cli.home / "key.state").write_text("")
    assert "key.state is not" in cli.run("audit", "checkpoint", "--sign", "key", code=2).stderr


def test_a_tenants_export_has_its_own_events_with_proofs_and_nothing_of_others(cli, key):
    other = cli.json("tenant", "create", "initech", "--name", "Initech")["id"]
    append(cli, 300, tenant_id=other)
    cli.issue_key("globex")
    cli.run("audit", "export", "--tenant", "globex", "--proofs", code=3)
    note = sign(cli)
    expected = cli.events("--tenant", "globex")
    cli.run("audit", "append", "late", "--tenant", "globex")
    export = cli.run("audit", "export", "--tenant", "globex", "--proofs")
    lines = [json.loads(line) for line in export.stdout.splitlines()]
    assert lines[1] == cli.json("audit", "prove", 303)
    assert [line.pop("proof")["checkpoint"] for line in lines] == [note, note] and lines == expected
    assert other not in export.stdout and "initech" not in export.stdout
    assert "from 304 on are newer than the checkpoint" in export.stderr


def test_proofs_are_checked_with_the_verifier_key_alone(cli, bare, key):
    sign(cli, "old")
    append(cli, 300, tenant_id=cli.events()[0]["tenant_id"], metadata={"text": 'a "}" \\'})
    sign(cli, "new")
    (cli.home / "key.pub").write_text(key + "\r\n", encoding="utf-16")

    def verify(proof, *options):
        return bare.run("audit", "verify", "--proof", "-", *options, stdin=proof).stdout

    assert "Genuine: 1 event" in verify(json.dumps(cli.json("audit", "prove", 7), indent=2), "--key", "key.pub")
    assert "at size 1." in verify(cli.run("audit", "prove", 1, "--checkpoint", "old").stdout, "--key", key)
    assert "301 events" in verify(cli.run("audit", "export", "--tenant", "globex", "--proofs").stdout, "--key", key)
    assert "301 extends that at size 1" in verify(cli.run("audit", "consistency", "old", "new").stdout, "--key", key)
    with cli.serve() as server:
        assert "Genuine" in verify(server.call("GET", "/v1/audit/7/proof").text, "--key", key)
        assert "Consistent" in verify(server.call("GET", "/v1/audit/consistency?old_tree_size=1").text,
                                      "--key", key, "--checkpoint", "old")


def test_no_altered_proof_passes(cli, bare, key):
    sign(cli, "old")
    append(cli, 9, actor_id="ann")
    sign(cli)
    proof, consistency = cli.json("audit", "prove", 7), cli.json("audit", "consistency", "old")
    path, zeros = proof["proof"], "0" * 64
    stranger = bare.run("audit", "keygen", "other", "--origin", "example.com/log").stdout.strip()
    cases = [(altered, [key]) for altered in (
        {**proof, "actor_id": "bob"},
        {name: value for name, value in proof.items() if name != "actor_id"},
        {**cli.events()[7], "proof": path},
        {"id": 8, "hash": proof["hash"], "proof": path},
        {**proof, "proof": {**path, "hashes": [zeros, *path["hashes"][1:]]}},
        {**proof, "proof": {**path, "root_hash": zeros}},
        {**proof, "proof": {**path, "checkpoint": path["checkpoint"].replace("\n10\n", "\n11\n"), "tree_size": 11}},
        {**proof, "proof": {**path, "checkpoint": ""}},
        {**consistency, "hashes": [zeros, *consistency["hashes"][1:]]})]
    cases += [(proof, [stranger]), (consistency, [stranger]), (proof, [key, "--checkpoint", "old"])]
    for altered, options in cases:
        said = bare.run("audit", "verify", "--proof", "-", "--key", *options, stdin=json.dumps(altered), code=6).stdout
        assert said.startswith("The proof fails")
    assert "--proof" in bare.run("audit", "verify", "--file", "-", stdin=json.dumps(proof), code=2).stderr


@pytest.mark.parametrize("pruned", [False, True])
def test_sigstores_client_accepts_our_checkpoints_and_proofs(cli, key, pruned):
    if pruned:
        cli.run("audit", "prune", "--before", "0s", "--archive", "old", "--yes")
    append(cli, 600)
    sign(cli)
    proofs = cli.run("audit", "export", "--proofs").stdout.splitlines()
    wrong = [json.dumps({**json.loads(proofs[0]), "hash": "0" * 64}), proofs[0].replace("\\n601\\n", "\\n602\\n")]
    said = subprocess.run(["node", ROOT / "tests/node/sigstore.js", key], input="\n".join(proofs + wrong), text=True,
                          check=True, capture_output=True).stdout.splitlines()
    assert said == ["good"] * 601 + ["calculated root hash does not match inclusion proof",
                                     "invalid checkpoint signature"]


def test_a_repeated_proof_counts_once(cli, key):
    append(cli, 2)
    sign(cli)
    whole = cli.run("audit", "export", "--proofs").stdout
    bare = json.dumps({name: json.loads(whole.splitlines()[0])[name] for name in ("id", "hash", "proof")}) + "\n"
    for text in (whole + whole, bare + whole + bare + whole.splitlines()[1]):
        report = cli.json("audit", "verify", "--proof", "-", "--key", key, stdin=text)
        assert (report["events"], report["bare_hashes"], report["repeats"]) == (3, 0, 3)
    assert "Genuine: 3 events" in cli.run("audit", "verify", "--proof", "-", "--key", key, stdin=whole * 2).stdout


def test_two_histories_of_one_event_are_no_proof(cli, cluster, key):
    twin = cli.with_env(DATABASE_URL=cluster.url(cluster.create_database()))
    twin.run("db", "migrate")
    append(twin, 1)
    sign(cli)
    twin.run("audit", "checkpoint", "--sign", "key", "--state", "twin.state")
    both = cli.run("audit", "prove", 1).stdout + twin.run("audit", "prove", 1).stdout
    assert "two different" in cli.run("audit", "verify", "--proof", "-", "--key", key, stdin=both, code=6).stdout


def test_nothing_can_be_added_to_a_proof(cli, key):
    sign(cli)
    whole = cli.json("audit", "prove", 1)
    bare = {name: whole[name] for name in ("id", "hash", "proof")}
    for proof in (whole, bare):
        for added in ({"erased_by": 2}, {"remainder": whole["hash"]}, {"actor_name": "Mallory"}, {"note": "x"}):
            text = json.dumps({**proof, **added})
            assert cli.run("audit", "verify", "--proof", "-", "--key", key, stdin=text, code=None).returncode in (2, 6)


def test_a_second_key_says_so_and_the_first_keys_proofs_can_still_be_had(cli, key):
    first = sign(cli)
    append(cli, 2)
    other = cli.run("audit", "keygen", "other", "--origin", "example.com/other").stdout.strip()
    assert "another key" in cli.run("audit", "checkpoint", "--sign", "other").stderr
    assert [(one["origin"], one["tree_size"]) for one in cli.json("audit", "checkpoints")] == [
        ("example.com/other", 3), ("example.com/log", 1)]
    for command in (["prove", 1], ["export", "--proofs"]):
        for verifier, choice in ((other, []), (key, ["--key", key]), (key, ["--key", "example.com/log"])):
            proofs = cli.run("audit", *command, *choice).stdout
            cli.run("audit", "verify", "--proof", "-", "--key", verifier, stdin=proofs)
    assert cli.json("audit", "consistency", "checkpoint")["checkpoint"] == first
    assert "example.com/other" in cli.run("audit", "prove", 1, "--key", "nobody", code=3).stderr
    secret = (cli.home / "key").read_text().strip()
    for mistake in (secret, "key"):
        assert secret[-40:] not in cli.run("audit", "prove", 1, "--key", mistake, code=2).stderr


def test_a_key_without_its_state_goes_by_its_own_last_checkpoint(cli, url, key):
    append(cli, 2)
    sign(cli)
    cli.run("audit", "keygen", "other", "--origin", "example.com/other")
    cli.run("audit", "checkpoint", "--sign", "other")
    (cli.home / "key.state").unlink()
    tamper(url, "UPDATE tenantctl.audit_events SET hash = sha256(hash) WHERE id = 3; "
                "UPDATE tenantctl.audit_head SET hash = sha256(hash)")
    assert "does not extend" in cli.run("audit", "checkpoint", "--sign", "key", code=6).stderr
