"""Result classes, their JSON keys, and the sentences that users read."""

# Any command may read a file, so the readers' sentences are registered with the package.
from leaklocus.results import readers  # noqa: F401
