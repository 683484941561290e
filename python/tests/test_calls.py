"""Ctrl-C, progress, threads and processes."""

import _thread
import multiprocessing
import operator
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, uniform
from threadpoolctl import threadpool_limits

import swallowtail as st
from swallowtail import _core

r = st.norm(st.x - st.y)
POINTS = uniform(2000, 2)


def endless_plan():
    points = uniform(200_000, 3)
    kernel = st.bessel_k(0.3, 0.01 + st.norm(st.x - 0.99 * st.y))
    return lambda: st.plan(kernel, points, points, admissible="distance", engine="hmatrix", tolerance=1e-10)


def endless_product(**options):
    op = st.plan(st.exp(-r), uniform(2_000_000, 1), uniform(200_000, 1), engine="direct", **options)
    return lambda: op @ np.ones(200_000)


def endless_solve():
    """Restarted GMRES barely gains on eigenvalues that span so many decades."""
    op = st.diagonal(np.geomspace(1e-12, 1, 20_000))
    return lambda: st.solve(op, np.ones(20_000), tolerance=1e-12, max_iterations=10**9)


@pytest.mark.parametrize("prepare", [endless_plan, endless_product, endless_solve])
def test_ctrl_c_cancels(prepare):
    """Each would take many minutes. The timer's thread runs only because the GIL is free."""
    work = prepare()
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a shell ignores it for a background job
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            work()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, before)
    assert_applies(st.plan(r, POINTS[:9], POINTS[:9]), distances(POINTS[:9], POINTS[:9]), 1e-6)


def test_a_pending_ctrl_c_outranks_an_error_of_the_core():
    """No bytecode runs between the two calls, so the signal is still pending when the core throws."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            list(map(operator.call, [_thread.interrupt_main, partial(_core.checked_order, "bessel_j", 1e9)]))
    finally:
        signal.signal(signal.SIGINT, before)


def test_progress_runs_from_zero_to_one_for_the_plan_and_each_product():
    heard = []
    op = st.plan(st.exp(-r), POINTS, POINTS, progress=heard.append)
    for again in (lambda: op @ np.ones(2000), lambda: (2 * op.H) @ np.ones(2000), lambda: None):
        assert heard == sorted(heard) and (heard[0], heard[-1]) == (0, 1)
        heard.clear()
        again()


def test_a_callback_cancels_from_inside():
    def stop(fraction):
        if armed and fraction > 0:
            raise LookupError(fraction)

    armed = False
    work = endless_product(progress=stop)
    armed = True
    with pytest.raises(LookupError) as caught:
        work()
    assert caught.value.args[0] < 1


def test_a_bar_is_shown_on_request(capsys):
    st.plan(st.exp(-r), POINTS, POINTS)
    assert capsys.readouterr() == ("", "")
    st.plan(st.exp(-r), POINTS, POINTS, progress=True)
    assert capsys.readouterr().err.endswith(f"planning [{'#' * 30}] 100%\n")


def test_threads_and_processes_share_an_operator():
    op = st.plan(st.exp(-r), POINTS, POINTS, engine="hmatrix", threads=2)
    columns = list(coefficients(6, 2000))
    expected = [op @ f for f in columns]
    for pool in (ThreadPoolExecutor(3), ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))):
        with pool:
            np.testing.assert_allclose(list(pool.map(op.matvec, columns, chunksize=6)), expected, atol=1e-10)


class Census:
    """A kernel that notes the threads that call it. Each gives a second thread some time to appear."""

    def __init__(self):
        self.seen, self.second, self.patience = set(), threading.Event(), 0

    def __call__(self, a, b):
        self.seen.add(threading.get_ident())
        if len(self.seen) > 1:
            self.second.set()
        self.second.wait(self.patience)
        self.patience = 0
        return np.exp(-abs(a[0] - b[0]))

    def threads_in(self, work, patience):
        self.seen, self.second, self.patience = set(), threading.Event(), patience
        work()
        return len(self.seen)


def test_threadpoolctl_limits_each_call_unless_the_threads_are_pinned():
    census, t = Census(), uniform(1500, 1)
    make = partial(st.plan, st.custom_simd(census), t, t, engine="direct")
    with threadpool_limits(2, "openmp"):
        free, pinned = make(), make(threads=2)
    with threadpool_limits(1, "openmp"):
        assert census.threads_in(lambda: make() @ t, 0.2) == 1
        assert census.threads_in(lambda: (2 * free.H) @ t, 0.2) == 1
        assert census.threads_in(lambda: st.solve(free + 1e4 * st.identity(1500), t, tolerance=0.1), 0.2) == 1
        assert census.threads_in(lambda: (2 * pinned.H) @ t, 60) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process that it was forked")
def test_a_forked_worker_may_be_the_first_to_import_us():
    """The parent starts OpenMP's pool by the call that GCC makes of a parallel region."""
    program = """
import ctypes, os, signal

body = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda data: None)
ctypes.CDLL("libgomp.so.1").GOMP_parallel(body, None, 2, 0)
if os.fork() == 0:
    signal.alarm(120)
    import numpy as np, swallowtail as st
    t = np.linspace(0, 1, 2000) ** 2
    u = st.plan(st.exp(-abs(st.x - st.y)), t, t, engine="direct", threads=2) @ t
    os._exit(0 if np.allclose(u, np.exp(-abs(t[:, None] - t)) @ t) else 1)
assert os.wait()[1] == 0
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert ended.returncode == 0, ended.stderr


def test_the_interpreter_ends_cleanly_while_daemon_threads_are_in_the_core():
    program = """
import threading, time, numpy as np, swallowtail as st

def work(kernel, inside):
    listen = lambda fraction: 0 < fraction < 1 and inside.set()
    st.plan(kernel, np.arange(2e6), np.arange(2e4), engine="direct", threads=2, progress=listen) @ np.ones(20_000)

for kernel in (st.sin(st.x - st.y) / (1 + st.x * st.y), st.custom_simd(lambda a, b: a[0] * b[0])):
    inside = threading.Event()
    threading.Thread(target=work, args=(kernel, inside), daemon=True).start()
    inside.wait()

class SlowToEnd:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

threading.last = SlowToEnd()
"""
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=300)
    assert (ended.returncode, ended.stderr) == (0, "")
