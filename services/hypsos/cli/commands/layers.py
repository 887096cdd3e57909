"""`hypsos layers`: which layer each channel gives best."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer

from hypsos.cli.options import ConfigFile
from hypsos.errors import UsageError

if TYPE_CHECKING:
    from hypsos.instruments import Instrument
    from hypsos.physics.levels import Layer

CHANNELS_ACROSS = 3  # fills 80 columns
KEY = """\
r, SE  correlation and standard error of thickness as a quadratic in radiance
BB     RMS error of the blackbody thickness
SD     standard deviation of the thickness
*      the channel's best layer"""


def register(app: typer.Typer) -> None:
    app.command()(layers)


def layers(
    instrument: Annotated[str, typer.Argument(metavar="INSTRUMENT", help="Such as amsu-a, hirs or sirs.")],
    config: ConfigFile = None,
) -> None:
    """Print which layer each channel gives best."""
    from hypsos.config.load import load_config
    from hypsos.instruments import Catalogue
    from hypsos.instruments.layer_fits import PAPER_LAYERS

    settings = load_config(config)
    catalogue = Catalogue(settings.instruments)
    if (found := catalogue.find(instrument.strip().lower())) is None:
        raise UsageError(
            f"no table of the instrument {instrument!r}; choose from {', '.join(catalogue.names())}, "
            "or name a table of your own in instruments.tables"
        )
    print("\n".join(_lines(found, sorted({*PAPER_LAYERS, *settings.thickness.layers}, reverse=True))))


def _lines(instrument: "Instrument", layers: list["Layer"]) -> Iterator[str]:
    from hypsos.instruments import profile_family
    from hypsos.instruments.layer_fits import fit_layers

    fits = fit_layers(instrument, layers)
    best = fits.r.argmax(axis=0)
    channels = [instrument.channels[number] for number in instrument.modelled]
    count = len(profile_family().latitude)
    yield f"{instrument.name}: computed for {count:,} profiles, at nadir, without noise."
    if instrument.approximate:
        yield "Its weighting functions are approximate."
    yield f"Layers are in hPa, and errors in m.\n\n{KEY}"
    for first in range(0, len(channels), CHANNELS_ACROSS):
        columns = range(first, min(first + CHANNELS_ACROSS, len(channels)))
        yield "\n" + " " * 16 + "".join(f"{'channel ' + channels[c].label:>21}" for c in columns)
        yield f"{'layer':<10}{'SD':>6}" + f"{'r':>8}{'SE':>7}{'BB':>6}" * len(columns)
        for row, layer in enumerate(layers):
            yield f"{layer!s:<10}{fits.sd_m[row]:6.0f}" + "".join(
                f"{fits.r[row, c]:8.3f}{'*' if best[c] == row else ' '}"
                f"{fits.standard_error_m[row, c]:6.0f}{fits.blackbody_error_m[row, c]:6.0f}"
                for c in columns
            )
    yield f"\n{'channel':<9}{'peak':>6}  {'best layer':<11}{'r':>6}{'SE':>6}{'BB':>6}"
    for column, (channel, row) in enumerate(zip(channels, best, strict=True)):
        yield (
            f"{channel.label:<9}{channel.peak_hpa:6g}  {layers[row]!s:<11}{fits.r[row, column]:6.3f}"
            f"{fits.standard_error_m[row, column]:6.0f}{fits.blackbody_error_m[row, column]:6.0f}"
        )
