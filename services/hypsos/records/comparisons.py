"""Pairs, the regressions learned from them, and their statistics."""

from typing import Any, Literal

from pydantic import Field

from hypsos.records.base import Model, Output
from hypsos.records.fields import Time

QuantityName = Literal[
    "brightness_temperature", "temperature", "thickness", "u", "v", "normal_wind", "d_value"
]
ANALYSIS = "analysis"
"""In a `bias` record: the instrument of temperature fields, and the key of a group against them."""


class Compared(Model):
    """Both values of one quantity. A sonde's brightness temperature is computed from its ascent."""

    quantity: QuantityName
    channel: int | None = None
    pressure_hpa: float | None = None
    bottom_hpa: float | None = None
    top_hpa: float | None = None
    method: str | None = None
    weighting: str | None = None
    satellite: float
    sonde: float
    error: float | None = Field(None, description="The satellite's stated standard error.")
    sonde_error: float | None = Field(None, description="The sonde's, with its distance from the footprint.")


class Pair(Output):
    """One ascent and what one satellite instrument saw there. `time` is the ascent's."""

    kind: Literal["pair"] = "pair"
    platform: str
    instrument: str
    station: str
    sensor: str | None
    type: Literal["radiosonde", "rocketsonde"]
    latitude: float
    longitude: float
    distance_km: float
    time_difference_s: float = Field(description="Satellite minus sonde.")
    scan_position: int | None = None
    zenith_deg: float | None = None
    surface: str | None = Field(None, description="Under the footprint: sea, sea_ice, land, snow or mixed.")
    trusted: bool | None = Field(None, description="False if the ascent, or its type of sonde, was doubted.")
    values: list[Compared]
    winds: list[Compared] | None = Field(None, description="At the nearest point that has a satellite wind.")


class PlainPair(Pair):
    """A pair whose values are still dictionaries, in the order of the fields of `Compared`.

    They give the same line for far less work, and a runtime needs no more than the line.
    """

    values: Any
    winds: Any = None

    def whole(self) -> Pair:
        return Pair.model_validate(self.__dict__)


def naming(**names: Any) -> dict[str, Any]:
    """What a value of a `PlainPair` begins with: the fields that say what is compared."""
    fields = Compared(**names, satellite=0, sonde=0).fields()
    del fields["satellite"], fields["sonde"]
    return fields


class Window(Model):
    """The span of time that a record draws on."""

    start: Time
    end: Time


class Score(Model):
    """Errors on pairs that the model had not yet seen: Quiroz and Gelman, Table 3."""

    count: int
    mean: float = Field(description="Retrieved minus sonde.")
    mean_absolute: float
    standard_error: float = Field(description="About the mean, with the sondes' own error in it.")


class Band(Model):
    """A regression's coefficients at one latitude. Between bands they blend linearly."""

    latitude: float
    intercept: float
    coefficients: list[float]
    count: float = Field(description="The pairs' weight in this band.")
    standard_error: float


class Regression(Output):
    """One regression. The plain coefficients are the mean of the bands', weighted by area."""

    kind: Literal["model"] = "model"
    platform: str
    instrument: str
    target: str
    bottom_hpa: float | None = None
    top_hpa: float | None = None
    weighting: str | None = None
    method: str
    predictors: list[str]
    intercept: float
    coefficients: list[float]
    bands: list[Band]
    window: Window | None = Field(description="Null for a first model, from computed radiances alone.")
    count: int
    r: float | None
    standard_error: float
    independent: Score | None = None
    approximate: bool = Field(False, description="True if the weighting functions are approximate.")
    excluded_sensors: list[str] | None = None


class Bias(Output):
    """Satellite minus sonde for one quantity, group and period.

    Temperature fields stand in for the satellite where `instrument` is `analysis`, and for the sonde where
    the group has an `analysis`.
    """

    kind: Literal["bias"] = "bias"
    platform: str
    instrument: str
    quantity: QuantityName
    channel: int | None = None
    pressure_hpa: float | None = None
    bottom_hpa: float | None = None
    top_hpa: float | None = None
    method: str | None = None
    weighting: str | None = None
    group: dict[str, str | int] = Field(
        description="Empty, or zone, station, sensor, daylight, scan_position, analysis."
    )
    period: Literal["window", "month", "season", "all"]
    label: str | None = Field(None, description="Which month (2026-01) or season (2026-DJF).")
    count: int
    rejected: int
    mean: float | None
    sd: float | None
    t: float | None
    p: float | None


class Transfer(Output):
    """`first` minus `second`: two sonde types through a satellite, or two satellites through the sondes."""

    kind: Literal["transfer"] = "transfer"
    between: Literal["sensors", "satellites"]
    first: str
    second: str
    through: str
    quantity: QuantityName
    channel: int | None = None
    pressure_hpa: float | None = None
    bottom_hpa: float | None = None
    top_hpa: float | None = None
    group: dict[str, str | int]
    count: int
    mean: float
    standard_error: float | None
