import os
import shutil
import subprocess
import sys

from support import ROOT

SCRIPT = """
from tsverify.model.actions import m_sets
best = m_sets.MSets(3, 1).best([1, 3, 2])
print(best, sum(m_sets._heaviest._dispatcher.stats.cache_hits.values()))
"""


def probe(folder, cache):
    environment = os.environ | {"TSVERIFY_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": "1"}
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT], cwd=folder, env=environment, capture_output=True, check=True
    )
    return done.stdout.decode().strip()


def test_code_is_reused_until_any_kernel_source_changes(tmp_path):
    shutil.copytree(ROOT / "tsverify", tmp_path / "tsverify")
    assert probe(tmp_path, tmp_path / "cache") == "(1,) 0"
    assert probe(tmp_path, tmp_path / "cache") == "(1,) 1"
    other_file = tmp_path / "tsverify" / "jit" / "lanes.py"
    other_file.write_text(other_file.read_text() + "# edited\n")
    assert probe(tmp_path, tmp_path / "cache") == "(1,) 0"


def test_an_unwritable_cache_costs_only_time(tmp_path):
    (tmp_path / "file").write_text("")
    assert probe(tmp_path, tmp_path / "file" / "cache") == "(1,) 0"
