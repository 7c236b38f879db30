import threading
import time

import pytest

from amls_viz import InputError
from amls_viz.core.runtime.parallel import run_each, run_tiles, stoppable


@pytest.fixture(autouse=True)
def three_threads(monkeypatch):
    monkeypatch.setenv("AMLS_VIZ_THREADS", "3")


def test_results_keep_their_order_when_work_is_nested():
    sums = run_each(lambda n: sum(run_tiles(lambda a, b: sum(range(a, b)), n, 7)), range(60))
    assert sums == [n * (n - 1) // 2 for n in range(60)]


def test_work_runs_side_by_side_and_progress_on_the_callers_thread():
    meeting, reporters = threading.Barrier(3, timeout=30), set()
    run_each(lambda _: meeting.wait(), range(3), lambda _: reporters.add(threading.get_ident()))
    assert reporters == {threading.get_ident()}


@pytest.mark.parametrize("failing", [0, 1, 2])
def test_a_failure_on_any_thread_stops_the_rest(failing):
    done = []

    def work(item):
        done.append(1 / (item != failing))
        time.sleep(0.005)

    with pytest.raises(ZeroDivisionError):
        run_each(work, range(5000))
    assert len(done) < 4000


def test_work_with_no_progress_of_its_own_can_still_be_stopped():
    def stop(_):
        raise TimeoutError

    with pytest.raises(TimeoutError), stoppable(stop):
        run_each(time.sleep, [0.01] * 5000)
    assert run_each(time.sleep, [0.06] * 2) == [None, None]


def test_a_wrong_thread_count_is_named(monkeypatch):
    monkeypatch.setenv("AMLS_VIZ_THREADS", "many")
    with pytest.raises(InputError, match="AMLS_VIZ_THREADS is 'many'"):
        run_each(abs, [1, 2])
