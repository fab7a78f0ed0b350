"""Many scenarios give the same figures however they are shared out."""

import os
import shlex
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from leaklocus import evaluate, locate, simulate
from numeric.workers import Workers
from pipework import Junction, Network, Pipe, Reservoir
from pipework.model.units import HOUR

STUDY = {"pressure": "13,22,30", "methods": "likelihood,correlation", "trials": 24, "seed": 5}


@pytest.fixture(scope="module")
def alone():
    return evaluate("hanoi", **STUDY, jobs=1).to_dict()


def test_processes_and_threads_change_nothing(alone):
    assert evaluate("hanoi", **STUDY, jobs=3).to_dict() == alone
    with ThreadPoolExecutor(2) as threads:
        assert evaluate("hanoi", **STUDY, executor=threads).to_dict() == alone
    assert evaluate("hanoi", **STUDY | {"seed": 6}, jobs=1).methods != alone["methods"]


def test_an_error_cancels_the_batches_that_wait_on_the_callers_executor():
    started = []
    may_go_on = Event()

    def work(batch):
        started.extend(batch)
        if batch[0] == 0:
            raise ValueError("the first batch")
        may_go_on.wait(60)
        return list(batch)

    with ThreadPoolExecutor(1) as thread:
        with pytest.raises(ValueError, match="the first batch"):
            Workers(jobs=None, executor=thread).map(work, range(5), batch_size=1)
        may_go_on.set()
    assert started in ([0], [0, 1])


class Recording(ThreadPoolExecutor):
    """Keeps the work that it was last sent."""

    def submit(self, work, batch):
        self.work = work
        return super().submit(work, batch)


def test_workers_are_sent_only_the_sampled_points():
    options = {"methods": "likelihood", "trials": 1, "duration": 47, "samples": 2}
    with Recording(1) as thread:
        evaluate("hanoi", "13,22", **options, executor=thread)
    assert [point.time for point in thread.work.study.span.points] == [0, 24 * HOUR]


def test_no_trial_puts_its_leak_where_no_water_goes():
    nodes = [Reservoir("R", 50), Junction("A"), Junction("B", demand=0.01)]
    pipes = [Pipe("1", "R", "B"), Pipe("2", "B", "A", closed=True)]
    with Recording(1) as thread:
        found = evaluate(
            Network(nodes, pipes), "B", trials=2, methods="likelihood", executor=thread
        )
    assert thread.work.junctions == [1]
    assert found.methods["likelihood"]["exact"] == 1


def test_hypotheses_can_be_shared_out_too():
    frame = simulate("hanoi", "13,22,30", leaks={"12": 30, "29": 20}).to_frame()
    one, two = (locate("hanoi", frame, method="decoupled", leaks=2, jobs=jobs) for jobs in (1, 2))
    assert one.to_dict() == two.to_dict()


def test_a_dask_cluster_that_loses_a_worker(run, alone):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **local) as cluster, cluster.get_client() as client:
        victim = min(client.run(os.getpid).values())
        killed_at = []

        def kill_one(done, total):
            if not killed_at:
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                killed_at.append(done)

        found = evaluate("hanoi", **STUDY, executor=client.get_executor(), progress=kill_one)
        assert killed_at[0] < STUDY["trials"]
        assert found.to_dict() == alone
        flags = [word for name, value in STUDY.items() for word in (f"--{name}", value)]
        flags += ["--scheduler", cluster.scheduler_address, "--json"]
        assert run("evaluate", "hanoi", *flags).json == alone


def test_all_methods_stand_side_by_side(run):
    outcome = run("evaluate", "hanoi", "--pressure", "13,22,30", "--trials", 2, "--json")
    assert list(outcome.json["methods"]) == [
        "likelihood",
        "correlation",
        "decoupled",
        "interval",
        "genetic",
    ]
    lone = run("evaluate", "hanoi", "--pressure", "13", "--trials", 1)
    assert "correlation method needs more sensors" in lone.err
    assert "likelihood" in lone.out


@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
def test_ctrl_c_stops_quietly_and_leaves_no_file(tmp_path):
    # Unlike an assignment, the patch fails if the constant is renamed.
    code = (
        "from unittest.mock import patch; from leaklocus.cli import delivery, main\n"
        "with patch.object(delivery, '_SECONDS_BETWEEN_LOG_LINES', 0): main()"
    )
    arguments = shlex.split(
        "evaluate hanoi --pressure 13,22 --methods correlation --trials 50000 --jobs 2 -o"
    )
    command = [sys.executable, "-c", code, *arguments, tmp_path / "out.json"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as child:
        for _ in range(20):  # by now both workers are at work
            assert child.stderr.readline().startswith("Trials: ")
        os.killpg(child.pid, signal.SIGINT)
        assert "Traceback" not in child.communicate(timeout=60)[1]
    assert (child.returncode, list(tmp_path.iterdir())) == (130, [])
