"""Ctrl-C, progress, threads and processes."""

import multiprocessing
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from reference import assert_applies, coefficients, distances, uniform

import swallowtail as st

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
