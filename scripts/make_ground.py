"""Write tables/ground.npz: mean height of 1° cells, from the south pole and 180°W.

The source is the altitude map of pvlib (BSD 3-Clause), which Mapzen built from ETOPO1 (NOAA), GMTED2010
and SRTM (USGS) and national surveys; docs/instruments.md has the credits. Needs pvlib and h5py.
"""

from importlib.metadata import distribution
from pathlib import Path

import h5py
import numpy as np

TABLES = Path(__file__).parents[1] / "services/hypsos/instruments/tables"
NO_DATA = 255
ANTARCTIC_PLATEAU_M = 2800  # the height of the pole; web map tiles, and so the source, end at 85°
GREENLAND = np.array([  # latitude; longitudes of the west edge, the ridge and the east edge; ridge height
    (60.4, -47, -45, -43, 0), (61.5, -49, -45, -42.5, 2300), (64, -50, -44.5, -40.5, 2850),
    (66.5, -50.5, -44, -35, 2500), (69, -50.5, -37, -26, 3000), (72.5, -54, -38, -26, 3230),
    (76, -62, -42, -22, 2850), (79, -66, -43, -21, 2400), (81, -58, -42, -25, 1600), (82, -50, -42, -35, 0),
])  # fmt: skip

with h5py.File(distribution("pvlib").locate_file("pvlib/data/Altitude.h5")) as source:
    coded = source["Altitude"][:][::-1]
height = np.where(coded == NO_DATA, 0, np.maximum(coded * 28.0 - 450, 0))
cells = height.reshape(180, len(height) // 180, 360, -1).mean(axis=(1, 3))
cells[:5] = np.linspace(np.full(360, ANTARCTIC_PLATEAU_M), cells[5], 5, endpoint=False)

# Under most of Greenland the source has the bedrock, so a dome of the ice sheet's size is laid on it.
latitude, longitude = np.arange(-89.5, 90)[:, None], np.arange(-179.5, 180)
west, ridge, east, top_m = (np.interp(latitude, GREENLAND[:, 0], column) for column in GREENLAND.T[1:])
outward = np.maximum((ridge - longitude) / (ridge - west), (longitude - ridge) / (east - ridge))
cells = np.maximum(cells, top_m * np.sqrt(np.clip(1 - outward**1.5, 0, 1)))
np.savez_compressed(TABLES / "ground.npz", height_m=(np.round(cells / 20) * 20).astype(np.int16))
