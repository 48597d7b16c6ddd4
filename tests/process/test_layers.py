"""The check of the layers, on small trees that break them."""
import re

import pytest

from lab.system import ROOT
from lint.layers import problems_under


@pytest.mark.parametrize("includes, expected", [
    ({"core/keys/a.cpp": "core/store/store.hpp"}, []),
    ({"core/store/a.hpp": "core/keys/a.hpp"}, ["core/store/a.hpp includes core/keys/a.hpp, which is not below it"]),
    ({"core/base/a.hpp": "../keys/a.hpp"}, ["core/base/a.hpp includes ../keys/a.hpp, which is not below it"]),
    ({"core/keys/a.cpp": "core/audit/a.hpp", "core/audit/a.cpp": "core/keys/a.hpp"},
     ["these include each other: core/audit/, core/keys/"]),
    ({"core/new/a.cpp": "core/base/a.hpp"}, ["core/new/a.cpp is in no layer"])])
def test_includes_may_only_point_down(tmp_path, includes, expected):
    for name, included in includes.items():
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(f'#include "{included}"\n')
    assert problems_under(tmp_path) == expected


@pytest.mark.parametrize("code, fault", [("std::jthread([] {});", "starts a thread without a name"),
                                         ("std::chrono::steady_clock::now();", "goes round the clock")])
def test_threads_and_time_come_from_the_runtime(tmp_path, code, fault):
    for folder in ("core/keys", "core/runtime"):
        (tmp_path / folder).mkdir(parents=True)
        (tmp_path / folder / "a.cpp").write_text(code)
    assert problems_under(tmp_path) == [f"core/keys/a.cpp {fault}"]


def test_no_test_file_imports_another():
    files = sorted((ROOT / "tests").glob("*/test_*.py"))
    assert len(files) > 40
    assert [file.name for file in files if re.search(r"^(from|import) [\w.]*\btest_", file.read_text(), re.M)] == []


def test_a_former_path_may_point_upwards_and_must_not_be_used(tmp_path):
    (tmp_path / "core/base").mkdir(parents=True)
    (tmp_path / "core/base/old.hpp").write_text('#pragma once\n\n// A former path.\n#include "core/keys/new.hpp"\n')
    assert problems_under(tmp_path) == []
    (tmp_path / "core/base/a.cpp").write_text('#include "core/base/old.hpp"\n')
    assert problems_under(tmp_path) == ["core/base/a.cpp includes core/base/old.hpp by its former path"]
