import numpy as np
import pytest

from calibration_models.outliers import stray_reading


def grubbs_statistic(values):
    return np.abs(values - np.mean(values)).max() / np.std(values, ddof=1)


@pytest.mark.parametrize(("count", "critical"), [(5, 1.764), (10, 2.482), (20, 3.001)])
def test_the_limit_is_grubbs_tabulated_one_at_one_per_cent_both_sides(count, critical):
    for last in np.geomspace(1, 40, 400):
        values = np.append(np.linspace(-1, 1, count - 1), last)
        if abs(grubbs_statistic(values) - critical) > 0.001:
            assert (stray_reading(values.tolist(), 0) == last) == (grubbs_statistic(values) > critical)


@pytest.mark.parametrize("count", [3, 4, 10])
@pytest.mark.parametrize("divisions", [0.5, 1, 3])
def test_honest_readings_are_seldom_strays(count, divisions):
    series = np.random.default_rng(1).normal(0, divisions, (1000, count)).round().tolist()
    assert sum(stray_reading(values, 1) is not None for values in series) <= 15


def test_a_study_shows_a_stray_among_few_readings():
    assert stray_reading([2.511, 2.541], 0.001) is None
    assert stray_reading([2.511, 2.541], 0.001, study_s=0.001) is not None
    assert stray_reading([2.511, 2.511, 2.531], 0.001, study_s=0.005) is None
