import _thread
import signal
import threading
from functools import partial

import pytest

from keelmark import UsageError
from keelmark.kernels.chunks import SPREAD, run_chunks


def test_results_and_progress_come_in_order_though_chunks_finish_out_of_it():
    second_finished = threading.Event()
    reports = []

    def work(start, stop):
        if start == 0:
            assert second_finished.wait(30)
        second_finished.set()
        return start, stop

    results = run_chunks(work, 10, chunk_size=4, threads=2, progress=lambda *report: reports.append(report))
    assert results == [(0, 4), (4, 8), (8, 10)]
    assert reports == [(4, 10), (8, 10), (10, 10)]


@pytest.mark.parametrize(
    ("stop_it", "raised"), [(_thread.interrupt_main, KeyboardInterrupt), (lambda: 1 / 0, ZeroDivisionError)]
)
def test_ctrl_c_or_an_error_drops_the_remaining_chunks(stop_it, raised, request):
    # A job in the background of a shell starts with Ctrl-C ignored.
    request.addfinalizer(
        partial(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
    )
    started = []

    def work(start, stop):
        started.append(start)
        if start == 3:
            stop_it()

    with pytest.raises(raised):
        run_chunks(work, 10_000, chunk_size=1, threads=2)
    assert len(started) < 20


def test_no_threads_is_a_usage_error():
    with pytest.raises(UsageError, match="threads"):
        run_chunks(max, 10, chunk_size=1, threads=0)


def test_only_portable_work_is_sent_elsewhere():
    def elsewhere(work, bounds):
        yield from (-work(*pair) for pair in bounds)

    token = SPREAD.set(elsewhere)
    try:
        assert run_chunks(max, 5, chunk_size=2, portable=True) == [-2, -4, -5]
        assert run_chunks(max, 5, chunk_size=2) == [2, 4, 5]
    finally:
        SPREAD.reset(token)
