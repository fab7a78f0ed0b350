"""Many independent tasks: here, on local processes, or on any `concurrent.futures` executor."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, Future, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from pipework import InputError
from pipework.counts import check_count
from pipework.progress import Progress, silent

Task = TypeVar("Task")
Answer = TypeVar("Answer")

# The processes fill the cores already, so threads within them would only compete.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (None: one per core), unless an `executor` is given."""

    jobs: int | None = 1
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError("The number of jobs must be 1 or more.")
        check_count("jobs", self.jobs)
        if self.executor and self.jobs is not None:
            raise InputError("Give a number of jobs or a scheduler, not both.")

    def map(
        self,
        work: Callable[[Sequence[Task]], list[Answer]],
        tasks: Sequence[Task],
        batch_size: int,
        progress: Progress = silent,
    ) -> list[Answer]:
        """The answers in the tasks' order. `work` answers one batch of tasks at a time.

        Batches are cut the same for any number of workers, so the answers do not depend on it.
        """
        batches = [tasks[start : start + batch_size] for start in range(0, len(tasks), batch_size)]
        if self.executor:
            futures = [self.executor.submit(work, batch) for batch in batches]
            try:
                return _collect(futures, len(tasks), progress)
            except BaseException:
                # The caller's executor lives on, and must not be left with our work.
                for future in futures:
                    future.cancel()
                raise
        if self.jobs != 1 and len(batches) > 1:
            with _local_pool(self.jobs, len(batches)) as pool:
                futures = [pool.submit(work, batch) for batch in batches]
                return _collect(futures, len(tasks), progress)
        answers: list[Answer] = []
        for batch in batches:
            answers += work(batch)
            progress(len(answers), len(tasks))
        return answers


def _collect(futures: list[Future[list[Answer]]], total: int, progress: Progress) -> list[Answer]:
    """Wait for every batch, reporting each as it ends. The first to fail raises its error."""
    done = 0
    for future in as_completed(futures):
        done += len(future.result())
        progress(done, total)
    return [answer for future in futures for answer in future.result()]


@contextmanager
def _local_pool(jobs: int | None, batch_count: int) -> Iterator[Executor]:
    """Processes that are ended on leaving, even in the midst of their work."""
    # Unlike the standard pool, loky's needs no main guard in a script and can send lambdas.
    from loky import ProcessPoolExecutor, cpu_count

    size = min(jobs or cpu_count(), batch_count)
    pool = ProcessPoolExecutor(size, initializer=_leave_interrupts_to_parent, env=_ONE_THREAD)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
