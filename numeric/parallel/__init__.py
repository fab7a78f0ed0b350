"""Parallel pipes in numbers. Unlike the rest of `numeric`, this loads sympy."""

from numeric.parallel.case import ParallelCase
from numeric.parallel.confusion import confusion_flow
from numeric.parallel.model import ParallelModel

__all__ = ["ParallelCase", "ParallelModel", "confusion_flow"]
