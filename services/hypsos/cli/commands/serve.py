"""`hypsos serve`."""

import logging
import time

import typer

from hypsos.cli.options import ConfigFile, Folder, Port

USUAL_PORT = 8080

_log = logging.getLogger(__name__)


def serve(folder: Folder, port: Port = USUAL_PORT, config_file: ConfigFile = None) -> None:
    """Serve the page of an output folder, live, until Ctrl-C or SIGTERM.

    It listens on loopback unless monitoring.host says otherwise.
    """
    from hypsos.config import load_config
    from hypsos.runtime.monitoring.logs import set_up_logs
    from hypsos.runtime.monitoring.server import serving
    from hypsos.runtime.output.page import live_page, prepare
    from hypsos.runtime.stopping import StopRequest

    config = load_config(config_file)
    set_up_logs(config.monitoring)
    if folder.exists():
        prepare(folder, config)
    else:  # It may be started together with the command that makes the folder.
        _log.warning("%s does not exist yet; the page waits for it", folder)
    page = live_page(folder, config)
    page("/", {})  # A faulty instrument table is reported now, and the first visitor does not wait.
    with StopRequest() as stop, serving(config.monitoring.host, port or 0, page):
        while stop.signal is None:
            time.sleep(0.2)


def register(app: typer.Typer) -> None:
    app.command()(serve)
