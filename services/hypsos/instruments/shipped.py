"""The tables that come with the package. The programs in `scripts/` make the binary ones."""

from pathlib import Path
from typing import Any

import numpy as np

FOLDER = Path(__file__).parent / "tables"


def shipped_arrays(name: str) -> dict[str, Any]:
    with np.load(FOLDER / f"{name}.npz") as stored:
        return dict(stored)
