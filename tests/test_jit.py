"""The kernels' cache, also under a numba whose private classes have changed."""

import os
import subprocess
import sys

import pytest

import carla_ssm as ssm
from carla_ssm.motion.forecast import SEGMENT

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


def test_another_numba_gets_its_ordinary_compiler_and_the_user_is_told(tmp_path):
    done = run_kernel(tmp_path, "import numba.core.codegen; del numba.core.codegen.JITCodeLibrary")
    assert done.stdout == "42 0\n"
    assert done.stderr.count("its ordinary compiler is used") == 1


def test_a_fault_in_the_lean_compiler_costs_only_time(tmp_path):
    change = "from carla_ssm import jit_compiler; del jit_compiler._KernelLibrary.finalize"
    assert run_kernel(tmp_path, change).stdout == "42 0\n"


def test_a_kernel_s_result_has_the_package_s_own_dtype():
    forecast = ssm.Monitor().forecast(ssm.Scene([ssm.Actor(1, 0, 0)]))
    assert forecast.segments.dtype is SEGMENT


@pytest.mark.parametrize("kernel", VECTOR_WORK)
def test_loops_that_are_written_for_vector_instructions_get_them(tmp_path, kernel):
    script = f"{VECTOR_WORK[kernel]}\nprint(*{kernel}.inspect_llvm().values())"
    environment = {**os.environ, "CARLA_SSM_CACHE": str(tmp_path)}  # numba keeps no listing of cached code.
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, text=True, check=True)
    assert done.stdout.count("\nvector.body") >= 3


def test_a_user_s_numba_code_does_not_reach_a_kernel_s_own_copy_of_a_subroutine(tmp_path):
    """That copy is optimised for its callers, and may take other arguments."""
    sum_of_sines = " + ".join(f"math.sin({term} * value)" for term in range(1, 60))  # too long to be inlined
    program = f"""
import math
from carla_ssm.jit import kernel, subroutine

@subroutine
def long(scale, value):
    return scale * ({sum_of_sines})

@kernel
def ours(value):
    return long(1.0, value) + long(1.0, 2 * value)

ours(0.5)
theirs = numba.njit(lambda scale, value: long(scale, value) + long(2 * scale, 2 * value))
print(math.isclose(theirs(3.0, 0.5), long.py_func(3.0, 0.5) + long.py_func(6.0, 1.0)))
"""
    assert run_kernel(tmp_path, program).stdout == "True\n42 0\n"
