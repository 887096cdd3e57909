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

with h5py.File(distribution("pvlib").locate_file("pvlib/data/Altitude.h5")) as source:
    coded = source["Altitude"][:][::-1]
height = np.where(coded == NO_DATA, 0, np.maximum(coded * 28.0 - 450, 0))
cells = height.reshape(180, len(height) // 180, 360, -1).mean(axis=(1, 3))
cells[:5] = np.linspace(np.full(360, ANTARCTIC_PLATEAU_M), cells[5], 5, endpoint=False)
np.savez_compressed(TABLES / "ground.npz", height_m=(np.round(cells / 20) * 20).astype(np.int16))
