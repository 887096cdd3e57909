"""The form of an instrument's TOML table. docs/instruments.md describes it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hypsos.config.section import Section
from hypsos.instruments.instrument import Role
from hypsos.records.fields import Label, Name

Pressure = Annotated[float, Field(gt=0, le=1100)]


class ChannelRow(Section):
    number: int = Field(ge=0, lt=2**31)
    label: Label | None = None
    wavenumber_cm: float | None = Field(None, gt=0, le=20_000)
    frequency_ghz: float | None = Field(None, gt=0, le=3000)
    role: Role = "sounding"
    noise_k: float = Field(0.3, gt=0, le=20)
    model_error_k: float = Field(1.0, ge=0, le=20)
    # Three ways to give the weighting function at nadir.
    peak_hpa: float | None = Field(None, ge=0.05, le=1100)
    width: float = Field(2.0, ge=0.5, le=6)
    pressure_hpa: tuple[Pressure, ...] | None = Field(None, min_length=3)
    weighting: tuple[Annotated[float, Field(ge=0, le=1e9)], ...] | None = None
    amsu_a_channel: int | None = Field(None, ge=5, le=14)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.wavenumber_cm is None) == (self.frequency_ghz is None):
            raise ValueError("give one of wavenumber_cm and frequency_ghz")
        pressures, weighting = self.pressure_hpa or (), self.weighting or ()
        if len(set(pressures)) != len(pressures) or len(pressures) != len(weighting):
            raise ValueError("weighting needs one value for each of pressure_hpa, and no pressure twice")
        if pressures and not any(weighting):
            raise ValueError("weighting is zero everywhere")
        ways = sum(way is not None for way in (self.peak_hpa, self.pressure_hpa, self.amsu_a_channel))
        if ways != 1 and self.role != "unused":
            raise ValueError(
                'give one of peak_hpa, pressure_hpa with weighting, and amsu_a_channel; or role = "unused"'
            )
        if "width" in self.model_fields_set and self.peak_hpa is None:
            raise ValueError("width goes with peak_hpa")
        return self


class Table(Section):
    name: Name
    max_zenith_deg: float = Field(65.0, ge=0, le=75)
    approximate: bool = True
    channels: tuple[ChannelRow, ...]

    @property
    def modelled(self) -> list[ChannelRow]:
        return sorted((row for row in self.channels if row.role != "unused"), key=lambda row: row.number)

    @model_validator(mode="after")
    def _check(self) -> Self:
        numbers = [row.number for row in self.channels]
        if repeated := sorted({number for number in numbers if numbers.count(number) > 1}):
            raise ValueError(f"channel {repeated[0]} is given twice")
        if not self.modelled:
            raise ValueError("no channel has a weighting function; such an instrument needs no table")
        if len({row.amsu_a_channel is None for row in self.modelled}) > 1:
            raise ValueError('give amsu_a_channel for every channel that is not "unused", or for none')
        if not self.approximate and any(row.peak_hpa for row in self.modelled):
            raise ValueError("a weighting function from peak_hpa is approximate; remove approximate = false")
        return self
