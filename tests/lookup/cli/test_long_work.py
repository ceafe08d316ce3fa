import os
import pty
import signal
import subprocess
import threading

import pytest
from support import EXACTCRIT, wait_until

import lookup
from precompute.model.progress import watched_by


@pytest.mark.slow
def test_a_long_kernel_shows_progress_and_answers_ctrl_c():
    lookup.critical_value(5, 5)  # compiled, so that the signal meets the kernel
    terminal, its_end = pty.openpty()
    arms = ",".join(str(100_000 - 7 * arm) for arm in range(50))
    command = [*EXACTCRIT, "critical", "--n0", "100000", "--n", arms]
    process = subprocess.Popen(command, stderr=its_end, env=os.environ | {"TERM": "xterm"})
    os.close(its_end)
    shown = b""
    while b"(2 s)" not in shown:
        shown += os.read(terminal, 4096)
    process.send_signal(signal.SIGINT)
    while b"interrupted" not in shown:
        shown += os.read(terminal, 4096)
    assert process.wait(20) == 1 and b"computing" in shown and b"Traceback" not in shown
    os.close(terminal)


def test_a_kernel_that_nobody_waits_for_ends():
    lookup.critical_value(5, 5)
    before = threading.active_count()
    timer = threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        lookup.critical_value(100_000, [100_000 - 7 * arm for arm in range(50)])
    wait_until(lambda: threading.active_count() <= before, 20)


def test_work_reports_its_steps():
    reports = []
    with watched_by(lambda *report: reports.append(report)):
        lookup.table(n="5:7", method="e+m")
        lookup.dunnett([1.0, 2.0, 2.5], df=20, procedure="step-up")
    assert (3, 3, "constants") in reports and (2, 2, "steps") in reports
