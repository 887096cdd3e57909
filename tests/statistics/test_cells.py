import numpy as np
import pytest

from hypsos.statistics.cells import cell_runs


@pytest.mark.parametrize("scale", [1, -1, 2**59])
def test_points_are_ordered_by_cell_and_keep_their_order_within_it(scale):
    order, bounds = cell_runs(np.array([7, 2, 7, 0, 2, 7]) * scale)
    runs = [run.tolist() for run in np.split(order, bounds[1:-1])]
    assert runs == [[3], [1, 4], [0, 2, 5]][:: np.sign(scale)]
