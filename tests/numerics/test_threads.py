import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import evolve
from evolve.numerics import threads


def limits():
    return {library["num_threads"] for library in threadpool_info()}


def test_the_limit_lasts_until_its_last_holder_leaves_in_any_order():
    with threadpool_limits(2):
        first, second = threads.one_blas_thread(), threads.one_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert limits() == {1}
        second.__exit__(None, None, None)
        assert limits() == {2}


def test_solving_and_sweeping_from_several_threads_leave_the_limit_as_it_was():
    def work(number):
        if number % 3:
            return evolve.solve(
                "fgm(theta=1)", [0.1], grid=8, solver=("fd", "spectral")[number % 2]
            )
        return evolve.sweep("fgm(theta={x})", {"x": [1]}, times=[0.1], grid=8, workers=1)

    work(1)
    with threadpool_limits(2), ThreadPoolExecutor(4) as pool:
        assert all(run.tau.notnull().all() for run in pool.map(work, range(12)))
        assert limits() == {2}


def test_the_filters_of_warnings_are_never_swapped(monkeypatch, tmp_path):
    """Two threads that each swap them and swap them back may leave every warning ignored."""
    source, settings = 'formula("u*v + {x}*u*v*(1-u)*(1-v)")', {"times": [0.1], "grid": 4}

    def enter(self, real=warnings.catch_warnings.__enter__):
        callers.append(sys._getframe(1).f_globals["__name__"])
        return real(self)

    callers = []
    monkeypatch.setattr(warnings.catch_warnings, "__enter__", enter)
    evolve.solve(source.format(x=0.5), **settings, store=tmp_path / "a.h5").close()
    evolve.sweep(source, {"x": [0.5]}, **settings, workers=1, on_violation="warn")
    assert [name for name in callers if name.startswith("evolve")] == []


@pytest.mark.parametrize(("asked", "wanted"), [("", 3), ("2", 2), ("0", 3), ("4,2", 3)])
def test_a_blas_that_cannot_be_seen_leaves_all_cores_to_the_frames(monkeypatch, asked, wanted):
    monkeypatch.setattr(threads, "_blas", lambda: threads.ThreadpoolController().select(prefix=[]))
    monkeypatch.setattr(threads, "usable_cores", lambda: 3)
    monkeypatch.setattr(threads, "os", SimpleNamespace(environ={"VECLIB_MAXIMUM_THREADS": asked}))
    together = threading.Barrier(wanted, timeout=30)

    def work(_):
        together.wait()
        return threading.get_ident()

    assert len(set(threads.ordered_map(work, range(2 * wanted)))) == wanted
    with threads.one_blas_thread():
        assert set(threads.ordered_map(lambda _: threading.get_ident(), range(4))) == {
            threading.get_ident()
        }
