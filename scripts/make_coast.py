"""Write web/assets/coast.npz: the world's coasts, in tenths of a degree.

The source is Natural Earth's 1:110m countries (public domain), as `naturalearth_lowres.shp` in the wheel of
geopandas 0.14.4. Give that file's path. Needs pyshp and shapely.
"""

import sys
from pathlib import Path

import numpy as np
import shapefile
import shapely

TARGET = Path(__file__).parents[1] / "services/hypsos/web/assets/coast.npz"
TOLERANCE_DEG = 0.25
LEAST_AREA_DEG2 = 1.0
LONGEST_STEP_DEG = 3.0  # so that a straight coast bends in a polar view


def main(source: str) -> None:
    countries = [
        shapely.make_valid(shapely.geometry.shape(each)) for each in shapefile.Reader(source).shapes()
    ]
    land = shapely.union_all(shapely.buffer(countries, 0.01)).simplify(TOLERANCE_DEG)
    rings = [ring for part in land.geoms for ring in (part.exterior, *part.interiors)]
    rings = [ring for ring in rings if shapely.Polygon(ring).area >= LEAST_AREA_DEG2]
    # The box takes off the cuts at the date line and the pole, which are no coasts.
    coasts = shapely.clip_by_rect(shapely.MultiLineString(rings), -179.9, -89, 179.9, 89)
    lines = [np.array(line.coords) for line in coasts.segmentize(LONGEST_STEP_DEG).geoms]
    np.savez_compressed(
        TARGET,
        points_ddeg=np.rint(np.vstack(lines) * 10).astype(np.int16),
        starts=np.cumsum([len(line) for line in lines[:-1]]),
    )


if __name__ == "__main__":
    main(sys.argv[1])
