"""How long `leaklocus verify` takes over the whole catalogue, imports included."""

from collections import Counter

from benchmarks.common import measure_command, show


def main() -> None:
    seconds, _, answer = measure_command("verify")
    verdicts = Counter(claim["verdict"] for claim in answer["claims"])
    show(
        ["Claims", *map(str.capitalize, verdicts), "Seconds"],
        [[verdicts.total(), *verdicts.values(), round(seconds)]],
    )
