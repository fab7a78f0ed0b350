"""Parallel pipes in numbers. Unlike the rest of `numeric`, this loads sympy."""

from numeric.parallel.case import ParallelCase
from numeric.parallel.confusion import confusion_flow
from numeric.parallel.diagnosis import Diagnosis
from numeric.parallel.fitting import Fit
from numeric.parallel.model import ParallelModel
from numeric.parallel.next_state import NextState

__all__ = ["Diagnosis", "Fit", "NextState", "ParallelCase", "ParallelModel", "confusion_flow"]
