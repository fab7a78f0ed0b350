"""Many independent tasks: here, on local processes, or on any `concurrent.futures` executor."""

import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

from pipework import InputError
from pipework.progress import Progress, silent

Task = TypeVar("Task")
Answer = TypeVar("Answer")

_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


@dataclass(frozen=True)
class Workers:
    """`jobs` local processes (None: one per core), unless an `executor` is given."""

    jobs: int | None = 1
    executor: Executor | None = None

    def __post_init__(self) -> None:
        if self.jobs is not None and self.jobs < 1:
            raise InputError("The number of jobs must be 1 or more.")
        if self.executor and self.jobs is not None:
            raise InputError("Give a number of jobs or a scheduler, not both.")

    def map(
        self,
        work: Callable[[Sequence[Task]], list[Answer]],
        tasks: Sequence[Task],
        batch: int,
        progress: Progress = silent,
    ) -> list[Answer]:
        """The answers in the tasks' order. Batches are cut the same for any number of workers."""
        batches = [tasks[at : at + batch] for at in range(0, len(tasks), batch)]
        answers: list[Answer] = []
        with self._executor(len(batches)) as executor:
            if executor is None:
                for some in batches:
                    answers += work(some)
                    progress(len(answers), len(tasks))
                return answers
            futures = [executor.submit(work, some) for some in batches]
            try:
                done = 0
                for future in as_completed(futures):
                    done += len(future.result())
                    progress(done, len(tasks))
            except BaseException:
                if self.executor:
                    for future in futures:
                        future.cancel()
                raise
            return [answer for future in futures for answer in future.result()]

    @contextmanager
    def _executor(self, batches: int) -> Iterator[Executor | None]:
        if self.executor or self.jobs == 1 or batches < 2:
            yield self.executor
            return
        # Unlike the standard pool, loky's needs no main guard in a script and can send lambdas.
        from loky import ProcessPoolExecutor, cpu_count

        jobs = min(self.jobs or cpu_count(), batches)
        pool = ProcessPoolExecutor(jobs, initializer=_leave_interrupts_to_parent, env=_ONE_THREAD)
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _leave_interrupts_to_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
