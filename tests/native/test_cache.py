"""The cache of compiled code, as separate processes use it."""

import os
import subprocess
import sys


def compiling(cache, **environment):
    """A process that gets one problem's code ready."""
    code = (
        "from plgd._core.contracts import Objective;"
        "from plgd._native.cache import method_table;"
        "from plgd._problems.quadratic import Quadratic;"
        "assert all(method_table(Quadratic, Objective))"
    )
    settings = os.environ | {"PLGD_CACHE_DIR": str(cache), "NUMBA_DEBUG_CACHE": "1"} | environment
    return subprocess.Popen([sys.executable, "-c", code], env=settings, stdout=subprocess.PIPE)


def saved(process):
    printed = process.communicate()[0]
    assert process.returncode == 0
    return printed.count(b"data saved")


def test_jobs_that_start_together_share_a_cache_that_other_cpus_do_not(tmp_path):
    assert sum(map(saved, [compiling(tmp_path) for _ in range(3)])) == 2  # value and gradient
    assert saved(compiling(tmp_path, NUMBA_CPU_NAME="generic")) == 2
    assert len(list(tmp_path.iterdir())) == 2


def test_a_damaged_cache_heals(tmp_path):
    saved(compiling(tmp_path))
    next(tmp_path.glob("*/*value*/*/*.nbi")).write_bytes(b"")
    data = next(tmp_path.glob("*/*gradient*/*/*.nbc"))
    data.write_bytes(data.read_bytes()[:500])
    assert [saved(compiling(tmp_path)) for _ in range(2)] == [2, 0]
