import signal
import subprocess
import sys

import pytest

from carla_ssm.runlog.folder import holding_interrupts

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="a signal cannot be caught there")

STOPPED_WHILE_LOADING = """
import signal, sys, time
from carla_ssm import Actor, Monitor, Scene
from carla_ssm.interrupts import handle_stop_signals

def stop_in_llvms_callback(frame, event, _):
    if event == "call" and frame.f_code.co_name == "_raw_object_cache_getbuffer":
        sys.setprofile(None)
        frame.f_trace = stop
        sys.settrace(lambda *_: None)

def stop(frame, *_):
    sys.settrace(None)
    signal.getsignal(signal.SIGTERM)(signal.SIGTERM, frame)

HANDLE
sys.setprofile(stop_in_llvms_callback)
try:
    Monitor().update(Scene([Actor(1, 0, 0, speed=5), Actor(2, 20, 0)]), 1)
    time.sleep(2)
except KeyboardInterrupt:
    print("interrupted")
"""


def test_a_signal_that_comes_while_a_kernel_loads_is_neither_lost_nor_fatal():
    script = STOPPED_WHILE_LOADING.replace("HANDLE", "handle_stop_signals()")
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "interrupted\n"), done.stderr


def test_a_ci_jobs_stop_waits_for_a_write_as_ctrl_c_does():
    written = []
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), holding_interrupts():
            signal.raise_signal(signal.SIGTERM)
            written.append("the rest")
    finally:
        signal.signal(signal.SIGTERM, before)
    assert written == ["the rest"]
