import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from hypsos.statistics.moments import Moments
from tests.support import real_file


@given(st.integers(0, 2**32 - 1), st.integers(3, 60), st.integers(1, 8), st.sampled_from([0.0, 0.3, 3e4]))
def test_groups_pool_to_the_statistics_that_scipy_gives_for_the_whole(seed, count, groups, level):
    rng = np.random.default_rng(seed)
    values = rng.normal(level, 1, count)
    with_gap = np.r_[values, np.nan][:, None]
    pooled = Moments.of_groups(with_gap, rng.integers(0, groups, count + 1), groups).pooled()
    test = stats.ttest_1samp(values, 0)
    found = np.concatenate([pooled.n, pooled.mean, pooled.sd(), pooled.t(), pooled.p()])
    assert found == pytest.approx([count, values.mean(), values.std(ddof=1), test.statistic, test.pvalue])


def test_one_value_or_equal_values_have_no_t():
    moments = Moments.of_groups(np.array([[1.0], [0.1], [0.1], [0.1]]), np.array([0, 1, 1, 1]), 3)
    assert np.isnan(moments.t()).all()
    assert np.isnan(moments.p()).all()


@pytest.mark.parametrize(
    ("mean", "sd", "count"), [(-4.2, 3.1, 13), (2.5, 2.0, 40), (2.4, 2.5, 32), (5.4, 3.4, 65)]
)
def test_the_biases_that_the_paper_calls_significant_at_99_percent_are(mean, sd, count):
    assert Moments.of_summary(count, mean, sd).p() < 0.01


@pytest.mark.parametrize("pressure", ["10", "5", "2"])
@pytest.mark.parametrize("zone", ["low", "mid", "high"])
def test_station_rows_pool_to_the_published_zone_row(zone, pressure):
    with real_file("expected/lims_minus_datasonde.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["zone"], row["pressure_hpa"]) == (zone, pressure)]
    *stations, published = ([float(row[key]) for key in ("count", "mean_k", "sd_k")] for row in rows)
    if (zone, pressure) == ("mid", "10"):
        published[1] = -0.14  # The report prints -1.0, which its own station rows and seasons contradict.
    pooled = Moments.of_summary(*np.transpose(stations)).pooled()
    assert [pooled.n, pooled.mean, pooled.sd()] == pytest.approx(published, abs=0.1)
