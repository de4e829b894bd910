import os
import time
from functools import partial

import pytest

from runtime import cluster
from runtime.errors import AfegError
from runtime.execution import executor_for, run_all, side_by_side


@pytest.fixture
def scheduler(tmp_path, monkeypatch):
    """On the loopback interface, with no workers."""
    from distributed import LocalCluster

    monkeypatch.setattr(cluster, "POLL_SECONDS", 0.05)
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 0.5)
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
    with LocalCluster(n_workers=0, threads_per_worker=1, processes=False, local_directory=tmp_path, **loopback) as made:
        yield made


def test_a_scheduler_without_workers_says_so_and_then_fails(scheduler, capsys):
    with executor_for(scheduler=scheduler.scheduler_address) as executor, pytest.raises(AfegError, match="dask worker"):
        run_all(abs, [-1, -2], executor, "")
    assert "has no workers. Waiting" in capsys.readouterr().err


def test_work_fails_once_every_worker_has_gone(scheduler):
    scheduler.scale(1)
    scheduler.wait_for_workers(1)
    with executor_for(scheduler=scheduler.scheduler_address) as executor:
        assert run_all(abs, [-1, -2], executor, "") == [1, 2]
        futures = [executor.submit(time.sleep, 0.2) for _ in range(200)]
        scheduler.scale(0)
        with pytest.raises(AfegError, match="has no workers"):
            [future.result(timeout=60) for future in futures]


def test_a_worker_that_comes_late_does_the_work_and_its_errors_come_back(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 60)
    with executor_for(scheduler=scheduler.scheduler_address) as executor:
        good, bad = executor.submit(abs, -1), executor.submit(abs, "text")
        time.sleep(0.2)
        scheduler.scale(1)
        assert good.result(timeout=60) == 1
        assert isinstance(bad.exception(timeout=60), TypeError)


def test_work_fails_if_the_scheduler_stops(scheduler, monkeypatch):
    monkeypatch.setattr(cluster, "WORKERLESS_SECONDS", 60)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    with executor_for(scheduler=scheduler.scheduler_address) as executor:
        future = executor.submit(abs, -1)
        scheduler.close()
        with pytest.raises(AfegError, match="still running"):
            future.result(timeout=50)


def _only_in_this_process(parent):
    if os.getpid() != parent:
        os._exit(1)
    return "here"


def test_work_side_by_side_keeps_its_order_and_outlives_the_second_process():
    assert side_by_side(partial(abs, -1), partial(abs, -2)) == (1, 2)
    assert side_by_side(str, partial(_only_in_this_process, os.getpid())) == ("", "here")
