"""A slow check is skipped only if nothing that it reads has changed since it passed."""
import os
import shutil
import subprocess
import sys

import pytest

from lab.system import ROOT


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "one checkout"
    root.mkdir()
    (root / "a.hpp").write_text("int one();\n")
    (root / "a.cpp").write_text('#include "a.hpp"\nint two() { return one() + 1; }\n')
    return root


def lint(root):
    """The exit code, and how many sources were really checked."""
    done = subprocess.run([sys.executable, "-B", "-m", "lint.alone"], input="a.cpp", cwd=root, text=True,
                          env={**os.environ, "PYTHONPATH": str(ROOT / "tests"), "XDG_CACHE_HOME": str(root.parent)},
                          capture_output=True)
    return done.returncode, int(done.stderr.split(" checked")[0].split()[-1])


def test_a_pass_is_remembered_also_in_another_checkout(checkout):
    assert [lint(checkout), lint(checkout)] == [(0, 1), (0, 0)]
    assert lint(shutil.copytree(checkout, checkout.parent / "another")) == (0, 0)


def test_a_change_to_a_header_is_checked_and_a_failure_is_never_remembered(checkout):
    assert lint(checkout) == (0, 1)
    (checkout / "a.hpp").write_text("int other();\n")
    assert [lint(checkout), lint(checkout)] == [(1, 1), (1, 1)]


def test_a_header_that_is_gone_is_a_failure(checkout):
    assert lint(checkout) == (0, 1)
    (checkout / "a.hpp").unlink()
    assert lint(checkout) == (1, 1)
