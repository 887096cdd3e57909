"""`hypsos report`."""

import typer

from hypsos.cli.options import ConfigFile, Folder


def report(folder: Folder, config_file: ConfigFile = None) -> None:
    """Write DIR/report.html: the page as one file, to mail or archive."""
    from hypsos.config import load_config
    from hypsos.runtime.monitoring.logs import set_up_logs
    from hypsos.runtime.output.page import write_report

    config = load_config(config_file)
    set_up_logs(config.monitoring)
    print(write_report(folder, config))


def register(app: typer.Typer) -> None:
    app.command()(report)
