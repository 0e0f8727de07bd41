"""The kernels' cache, also under a numba whose private classes have changed."""

import os
import subprocess
import sys

import pytest

from carla_ssm.jit import kernel

KERNEL = """
from carla_ssm.jit import kernel

@kernel
def twice(value):
    return 2 * value

print(twice(21), sum(twice.stats.cache_hits.values()))
"""
CHANGES = {
    "a name is gone": "import numba.core.runtime; del numba.core.runtime.rtsys",
    "a method takes more": "from numba.core.caching import IndexDataCacheFile as File; load = File.load\n"
    "File.load = lambda self, key, more=None: load(self, key)",
}
VECTOR_WORK = {
    "solve_rows": """
import carla_ssm as ssm
from carla_ssm.contact.batch import solve_rows
box = dict(x=0, y=0, heading=0, speed=1, length=4, width=2)
ssm.time_to_collision(box, box)
""",
    "rasterise": """
import numpy as np
from carla_ssm.hud.draw.world.polygons import POLYGON
from carla_ssm.hud.draw.world.raster import rasterise
arrays = [np.zeros((0, 1), kind) for kind in (np.int32, np.int64, np.uint32, np.int32)]
rasterise(np.zeros(0, POLYGON), arrays[0], np.zeros(0, np.uint32), *arrays[1:], 0)
""",
}


def run_kernel(folder, change=""):
    script = folder / "script.py"
    if not script.exists():  # numba compares the file's time.
        script.write_text(f"import numba; numba.njit(lambda: 0)()\n{change}\n{KERNEL}")
    environment = {**os.environ, "CARLA_SSM_CACHE": str(folder / "cache")}
    return subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True, check=True)


def test_a_damaged_cache_costs_a_compilation_and_nothing_more(tmp_path):
    first = run_kernel(tmp_path)
    assert (first.stdout, "ordinary" in first.stderr) == ("42 0\n", False)
    assert run_kernel(tmp_path).stdout == "42 1\n"
    (stored,) = tmp_path.rglob("*.nbc")
    damaged = bytearray(stored.read_bytes())
    damaged[len(damaged) // 2] ^= 0xFF
    stored.write_bytes(damaged)
    assert run_kernel(tmp_path).stdout == "42 0\n"


@pytest.mark.parametrize("change", CHANGES)
def test_another_numba_gets_its_ordinary_cache_and_the_user_is_told(tmp_path, change):
    first = run_kernel(tmp_path, CHANGES[change])
    assert first.stdout == "42 0\n"
    assert first.stderr.count("its ordinary cache is used") == 1
    assert run_kernel(tmp_path).stdout == "42 1\n"


@pytest.mark.parametrize("name", VECTOR_WORK)
def test_loops_that_are_written_for_vector_instructions_get_them(tmp_path, name):
    script = f"{VECTOR_WORK[name]}\nprint(*{name}.inspect_llvm().values())"
    environment = {**os.environ, "CARLA_SSM_CACHE": str(tmp_path)}  # numba keeps no listing of cached code.
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.count("\nvector.body") >= 3


def test_no_kernel_may_round_as_it_likes():
    """With `fastmath`, a subroutine's last bit depends on its caller, and so on what was in the cache."""
    assert kernel(rounding_of_a_product)(1 + 2**-30, 1 + 2**-29) == 0


def rounding_of_a_product(value, square):
    return value * value - square
