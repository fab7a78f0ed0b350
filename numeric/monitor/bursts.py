"""The first size of a burst that lies beyond the linear model."""

from numeric.monitor.faults import Fault
from numeric.monitor.history import History

# A burst whose linear fit leaves this misfit is tried at smaller sizes, down to a twentieth.
_CURVED_MISFIT = 2.0
_SHRINKING = 0.7
_MOST_SHRINKINGS = 8


def size_large_burst(burst: Fault, history: History, spread: float) -> None:
    """A pipe that is nearly at rest loses little head, so the linear size can be far too large.

    The filter would not find its way back from there.
    """
    if not history.can_revise(burst) or history.misfit_beside(burst) < _CURVED_MISFIT * spread:
        return
    size = burst.changes[0].size
    _, misfit = history.solved_with(burst, size)
    for _ in range(_MOST_SHRINKINGS):
        _, smaller_misfit = history.solved_with(burst, _SHRINKING * size)
        if smaller_misfit >= misfit:
            break
        size *= _SHRINKING
        misfit = smaller_misfit
    burst.changes = [burst.changes[0]._replace(size=size)]
    # Solved once more, since the last trial has replaced its samples.
    epochs, _ = history.solved_with(burst, size)
    history.replay(history.step_of(burst.start), epochs)
