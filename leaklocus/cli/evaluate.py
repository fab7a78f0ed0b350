"""The `evaluate` command."""

from typing import Annotated, Any

import typer

from leaklocus.cli import options
from leaklocus.cli.cluster import cluster_executor
from leaklocus.cli.delivery import Delivery, progress


@options.with_assumptions("power")
def evaluate(
    network: options.NetworkName,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    methods: Annotated[
        list[str] | None,
        options.option(
            "--methods",
            "--method",
            metavar="NAMES",
            help="Such as likelihood,correlation. Default: all.",
        ),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="How many leaks to simulate.")] = 50,
    leak_size: options.LeakSize = None,
    time: options.Time = "0",
    duration: options.Duration = "0",
    samples: options.Samples = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    as_json: options.Json = False,
    output: options.Output = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    **assumptions: Any,
) -> None:
    """Compare the locating methods on simulated leaks.

    \b
    Examples:
      leaklocus evaluate hanoi --pressure 13,16,22,30 --demand-uncertainty 2%
      leaklocus evaluate town --sensors example:town_sensors.csv --methods likelihood --trials 200
    """
    from leaklocus.api.evaluate import evaluate
    from leaklocus.results.evaluation import Evaluation

    delivery = Delivery(Evaluation, as_json, output, [network, sensors])
    model, chosen = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    with cluster_executor(scheduler) as executor, progress("Trials") as advance:
        result = evaluate(
            model,
            sensors=chosen,
            methods=",".join(methods or ()),
            trials=trials,
            leak_size=leak_size,
            time=time,
            duration=duration,
            samples=samples,
            seed=seed,
            jobs=jobs,
            executor=executor,
            progress=advance,
            **assumptions,
        )
    delivery.send(result)
