"""Write tests/instruments/pyrtlib.json: AMSU-A as pyrtlib's own radiative transfer computes it.

The profiles are AFGL's, which are not in the family, made dry and set over a black surface at 1000 hPa.
"""

import json
import warnings
from pathlib import Path

import numpy as np
from make_oxygen import MODEL, PASSBANDS_MHZ, frequencies_ghz
from pyrtlib.climatology import AtmosphericProfiles
from pyrtlib.tb_spectrum import TbCloudRTE

from hypsos.physics.constants import METRES_PER_KELVIN
from hypsos.physics.forward import HALF_LEVELS_HPA
from hypsos.physics.levels import GRID_HPA

warnings.simplefilter("ignore")
cases = []
for name, zenith_deg in [("TROPICAL", 0), ("SUBARCTIC_WINTER", 40), ("MIDLATITUDE_SUMMER", 65)]:
    _, given_hpa, _, given_k, _ = AtmosphericProfiles.gl_atm(getattr(AtmosphericProfiles, name))
    grid_k = np.interp(-np.log(GRID_HPA), -np.log(given_hpa), given_k).round(1)
    rise = -np.log(HALF_LEVELS_HPA)
    fine_k = np.interp(rise, -np.log(GRID_HPA), grid_k)
    depths_km = METRES_PER_KELVIN * (fine_k[1:] + fine_k[:-1]) / 2 * np.diff(rise) / 1000
    height_km, seen_k = np.cumsum([0, *depths_km]), []
    for channel in PASSBANDS_MHZ:
        frequencies, shares = frequencies_ghz(channel)
        elevation = np.array([90.0 - zenith_deg])
        transfer = TbCloudRTE(height_km, HALF_LEVELS_HPA, fine_k, 0 * fine_k, frequencies, elevation)
        transfer.init_absmdl(MODEL)
        seen_k.append(round(float(transfer.execute()["tbtotal"].to_numpy() @ shares), 3))
    cases.append({"name": name, "zenith_deg": zenith_deg, "temperature_k": list(grid_k), "seen_k": seen_k})
lines = ",\n".join(map(json.dumps, cases))
(Path(__file__).parents[1] / "tests/instruments/pyrtlib.json").write_text(f"[\n{lines}\n]\n")
