"""Fails on an include that points upwards through the layers or closes a circle, and on code that goes round one."""
import graphlib
import re
import sys
from pathlib import Path

# From the top down. A file belongs to the longest entry that its path starts with.
LAYERS = [
    ["cli/main"],
    ["cli/commands/"],
    ["cli/context/"],
    ["cli/arguments/", "cli/output/", "cli/settings/"],
    ["serve/"],
    ["serve/auth/"],
    ["serve/http/"],
    ["core/import/", "core/provision/", "core/privacy/", "core/stripe/"],
    ["core/billing/", "core/meters/"],
    ["core/verify/", "core/webhooks/", "core/portal/", "core/expiry/", "core/overview", "core/sample"],
    ["core/cache/", "core/journal/", "core/metering/"],
    ["core/keys/", "core/catalog/", "core/plans/", "core/limits/", "core/access/", "core/audit/",
     "core/webhooks/backlog"],  # A prune asks it what is still owed.
    ["core/tenants/"],
    ["core/change", "core/registry"],
    ["core/store/postgres/", "core/store/memory/"],
    ["core/store/"],
    ["core/model/"],
    ["core/formats/", "core/net/"],
    ["core/runtime/"],
    ["core/base/", "core/embedded"],
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer}

# A header that has moved since a release leaves one that only includes it. It is in no layer, and we do not use it.
FORMER_PATH = re.compile(r'#pragma once\n\n// A former path.*\n#include ".*"\n')

# Each of these belongs to the runtime, and to the few places that time a real socket or terminal.
RESERVED = {
    r"std::j?thread\(": ("starts a thread without a name", ("core/runtime/",)),
    r"_clock::now|sleep_for": ("goes round the clock", ("core/runtime/", "core/store/postgres/", "serve/http/",
                                                        "cli/output/")),
}


def part_of(path: str) -> str:
    return max((part for part in DEPTH if path.startswith(part)), key=len, default="")


def problems_under(root: Path) -> list[str]:
    problems = []
    uses: dict[str, set[str]] = {}
    paths = {file for top in ("cli", "serve", "core") for file in (root / top).rglob("*.?pp")}
    former = {path for path in paths if FORMER_PATH.fullmatch(path.read_text())}
    for path in sorted(paths - former):
        name = path.relative_to(root).as_posix()
        own = part_of(name)
        if not own:
            problems.append(f"{name} is in no layer")
            continue
        problems += [f"{name} {fault}" for pattern, (fault, allowed) in RESERVED.items()
                     if not name.startswith(allowed) and re.search(pattern, path.read_text())]
        for included in re.findall(r'^\s*#\s*include\s*["<]((?:cli|serve|core|tests|\.\.)/[^">]+)', path.read_text(),
                                   re.M):
            other = part_of(included)
            if root / included in former:
                problems.append(f"{name} includes {included} by its former path")
            elif not other or DEPTH[other] < DEPTH[own]:
                problems.append(f"{name} includes {included}, which is not below it")
            elif other != own:
                uses.setdefault(own, set()).add(other)
    try:
        graphlib.TopologicalSorter(uses).prepare()
    except graphlib.CycleError as circle:
        problems.append("these include each other: " + ", ".join(sorted(set(circle.args[1]))))
    return problems


if __name__ == "__main__":
    sys.exit("\n".join(problems_under(Path(__file__).resolve().parents[2])) or None)
