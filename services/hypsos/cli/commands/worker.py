"""`hypsos worker`."""

from typing import Annotated

import typer

from hypsos.cli.options import Broker, ConfigFile, Month, Port, Stations

Live = Annotated[
    bool,
    typer.Option(
        "--live", envvar="HYPSOS_LIVE", help="Follow the wall clock, so that silence raises alerts."
    ),
]


def register(app: typer.Typer) -> None:
    app.command()(worker)


def worker(
    broker: Broker,
    port: Port = None,
    live: Live = False,
    config: ConfigFile = None,
    stations: Stations = None,
    month: Month = None,
) -> None:
    """Process the input topic until stopped. Start several to share the load."""
    from hypsos.config import load_config
    from hypsos.formats.options import read_options
    from hypsos.runtime.kafka.worker import run_worker
    from hypsos.runtime.monitoring.logs import set_up_logs

    settings = load_config(config)
    set_up_logs(settings.monitoring)
    run_worker(broker, read_options(settings, stations, month), port=port, live=live)
