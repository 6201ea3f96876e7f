"""The cache of machine code: damage, other processors, edits to the source, and a system that can't load it."""

import os
import subprocess
import sys

import pytest

from seriatim.kernel.jit import cache

SCAN = """
import logging, sys, numpy
from seriatim.kernel.text import scan
logging.basicConfig(level="INFO")
{before}
rows, _ = scan(numpy.frombuffer(b'a,b\\n"c,d",e,f\\n', numpy.uint8), ",", 2, True, 10)
print(rows.fields.tolist(), "numba" in sys.modules)
"""


@pytest.fixture
def compiles(tmp_path):
    """Calls the smallest entry in a new process, and says whether it had to be compiled."""

    def call(before="", imports_numba=True, **variables):
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_DISABLE_JIT": "0"} | variables
        line = [sys.executable, "-c", SCAN.format(before=before)]
        done = subprocess.run(line, env=env, capture_output=True, text=True)
        compiled = "Compiling" in done.stderr
        assert done.stdout == f"[2, 3] {compiled and imports_numba}\n", done.stderr
        return compiled

    return call


def test_an_empty_cut_or_altered_file_is_rebuilt(compiles, tmp_path):
    assert [compiles(), compiles()] == [True, False]
    (file,) = (tmp_path / "seriatim").iterdir()
    whole = file.read_bytes()
    for damaged in b"", whole[: len(whole) // 2], whole[:-200] + bytes([whole[-200] ^ 1]) + whole[-199:]:
        file.write_bytes(damaged)
        assert compiles()
    assert not compiles()


def test_each_processor_has_its_own_code(compiles):
    assert [compiles(), compiles(NUMBA_CPU_NAME="generic"), compiles()] == [True, True, False]


def test_numba_loads_the_code_where_the_system_cannot(compiles, tmp_path):
    patch = "patch('seriatim.kernel.jit.machine.load', side_effect=RuntimeError)"
    assert compiles(f"from unittest.mock import patch; {patch}.start()")
    assert not list(tmp_path.iterdir())


def test_the_digest_covers_subfolders(tmp_path):
    digests = set()
    for number, source in enumerate(("x = 1", "x = 2")):
        (folder := tmp_path / str(number) / "benefits").mkdir(parents=True)
        (folder / "step.py").write_text(source)
        digests.add(cache.source_digest(folder.parent))
    assert len(digests) == 2


def test_a_second_process_gives_the_code_and_its_failure_costs_nothing(compiles, tmp_path):
    arguments = "numpy.zeros(0, 'u1'), 0, 0, 0, text.Rows(*numpy.zeros((4, 0), int)), numpy.zeros(0, int)"
    prepare = f"from seriatim.kernel import text; text._scan.prepare({arguments})"
    assert compiles(f"sys.executable = 'false'; {prepare}", NUMBA_CACHE_DIR=str(tmp_path / "failed"))
    assert compiles(prepare, imports_numba=False)
    assert not compiles(prepare)
