"""The suite that both stores must pass leaves none of a store's methods out."""
import re

from lab.system import ROOT

# How a test reaches each interface, where that is not `rows.` and the plural of its name.
REACHED_BY = {"Store": "store->", "Transaction": "rows.", "AllTables": "rows.", "ScopedTables": "rows.",
              "UsageRows": ".usage().", "ExpiryRows": ".expiries().", "TreeRows": ".tree().",
              "ErasureRows": ".erasure().", "JournalRows": ".journal().", "StripeRows": ".stripe()."}


def calls():
    for header in (ROOT / "core/store").glob("*.hpp"):
        for name, body in re.findall(r"^class (\w+)[^\n]*{\n(.*?)^};", header.read_text(), re.S | re.M):
            whole = name if name == "ScopedTables" else name.removeprefix("Scoped")
            start = REACHED_BY.get(whole) or f".{whole[0].lower()}{whole[1:].removesuffix('Rows')}s()."
            yield from (f"{start}{method}(" for method in re.findall(r"virtual [^(~]*?(\w+)\(", body))


def test_every_method_of_a_store_is_in_the_conformance_suite():
    suite = "".join(path.read_text() for path in (ROOT / "tests/conformance").glob("*.cpp"))
    wanted = set(calls()) - {"rows.all(", "rows.scoped("}  # They only lead to the others.
    assert len(wanted) > 100
    assert sorted(call for call in wanted if call not in suite) == []
