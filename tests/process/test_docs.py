"""The README, the help, the man pages and the installed tree say what the binary does."""
import re
import shlex
import subprocess

from lab.product import BINARY, Cli
from lab.system import ROOT, free_port, program
from process.command_tree import commands


def test_generated_files_are_current_and_clean(bare):
    bare.run("__generate", ".")
    for directory in ("man", "completions"):
        fresh, committed = ({path.name: path.read_text() for path in (root / directory).iterdir()}
                            for root in (bare.home, ROOT))
        assert fresh == committed, "run ./dev generate"
    lint = subprocess.run([program("mandoc"), "-Tlint", *(ROOT / "man").iterdir()], capture_output=True, text=True)
    assert (lint.returncode, lint.stdout + lint.stderr) == (0, "")


def test_every_command_has_help_that_fits_and_examples_that_parse(bare):
    found = commands(bare)
    assert ("audit", "prune") in found
    examples = set()
    for path in found:
        text = bare.run(*path, "--help").stdout
        assert max(map(len, text.splitlines())) <= 80, text
        examples.update(re.findall(r"tenantctl ([^|<>)\n]*)", text.split("EXAMPLES\n")[1]))
    assert len(examples) >= len(found) / 2
    unreachable = bare.with_env(DATABASE_URL="host=/nonexistent")
    for example in examples:
        if not example.startswith(("db start", "serve")):
            # Once it has parsed, it succeeds, misses the database or its file, or finds no key on stdin.
            done = unreachable.run(*shlex.split(example), code=None)
            lacks_file = done.returncode == 2 and done.stderr.startswith("error: cannot read ")
            assert done.returncode in (0, 5, 6) or lacks_file, (example, done.returncode, done.stderr)


def test_the_documents_link_only_to_what_exists():
    for page in [ROOT / "README.md", *(ROOT / "docs").iterdir()]:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_a_link_to_a_section_finds_its_heading():
    for page in [ROOT / "README.md", *(ROOT / "docs").iterdir()]:
        for target, section in re.findall(r"\]\(([^)#:]*)#([^)]+)\)", page.read_text()):
            headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text(), re.M)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert section in anchors, f"{page.name}: {target}#{section}"


def run_readme(cli):
    """Runs the README's console blocks in one shell, and compares what they print, apart from what is random."""
    def settled(text):
        text = re.sub(r"[0-9a-f]{8}-[0-9a-f-]{27}|bp_[\w-]{8}|\d{4}-\d\d-\d\d([ T][\d:.]+Z?)?|/\S+/postgres", "*", text)
        return re.sub(r"\s+", " ", text).strip()

    port = str(free_port())
    lines = "".join(re.findall(r"```console\n(.*?)```", (ROOT / "README.md").read_text(), re.S)).splitlines()
    script = ["trap 'kill $!; wait' EXIT"]
    for line in (line[2:].replace("8090", port) for line in lines if line.startswith(("$ ", "> "))):
        script.append(line)
        if line.endswith(" &"):
            script.append(f"until curl -s localhost:{port}/healthz >/dev/null; do sleep 0.05; done")
    try:
        done = subprocess.run(["bash", "-ec", "\n".join(script)], cwd=cli.home, text=True,
                              env={**cli.env, "TENANTCTL_SERVE_LISTEN": f"127.0.0.1:{port}", "SUDO_USER": "ops"},
                              stdout=subprocess.PIPE, stderr=subprocess.STDOUT, timeout=120)
    finally:
        cli.run("db", "stop")
    assert done.returncode == 0, done.stdout
    printed = settled(done.stdout)
    for line in (settled(line) for line in lines if not line.startswith(("$ ", "> "))):
        # A terminal cuts long text and leaves columns out, so a shown line need only start the printed one.
        start = line.split("…")[0]
        assert start in printed
        printed = printed[printed.index(start) + len(start):]


def test_the_readme_works_from_an_installed_tree(tmp_path):
    prefix = tmp_path / "prefix"
    subprocess.run(["cmake", "--install", BINARY.parent, "--prefix", prefix], check=True, capture_output=True)
    for installed in ("share/man/man1/tenantctl-key.1", "share/man/man5/tenantctl-config.5",
                      "share/bash-completion/completions/tenantctl", "share/doc/tenantctl/examples/config.toml"):
        assert (prefix / installed).is_file()
    assert "--auth required" in (prefix / "lib/systemd/system/tenantctl.service").read_text()
    run_readme(Cli(tmp_path, PATH=f"{prefix}/bin:/usr/bin:/bin"))
