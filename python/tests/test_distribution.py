"""`TruncatedNormal` stands in for a frozen SciPy distribution."""

import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from truncnorm_gpu import TruncatedNormal, _native, sample


def test_functions_match_scipy_where_it_is_right():
    mean, sd, x = np.array([[-1.0], [0.5], [3.0]]), 1.5, np.array([-1, 0.1, 0.5, 0.9, 3.9, 5])
    ours, theirs = (
        TruncatedNormal(mean, sd, 0, 4),
        stats.truncnorm(-mean / sd, (4 - mean) / sd, mean, sd),
    )
    for name in ["pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf"]:
        assert_allclose(getattr(ours, name)(x), getattr(theirs, name)(x), rtol=1e-9)
    for name in ["mean", "var", "std", "entropy"]:
        assert_allclose(getattr(ours, name)(), getattr(theirs, name)(), rtol=1e-9)
    assert_array_equal(ours.rvs((3, 2), random_state=7), sample(mean, sd, 0, 4, (3, 2), seed=7))
    assert isinstance(TruncatedNormal().cdf(0), float)
    with pytest.raises(ValueError, match="index 1: sd"):
        TruncatedNormal(sd=[1, -1])


def test_quantiles_of_the_hard_cases():
    for _, law, quantiles in _native.hard_cases():
        levels, exact = zip(*quantiles, strict=True)
        assert_allclose(TruncatedNormal(*law).ppf(levels), exact, 1e-10, 1e-100)


def test_with_no_bounds_the_moments_are_the_parameters():
    assert (TruncatedNormal().var(), TruncatedNormal().std()) == (1, 1)
    mean, sd = np.linspace(-5, 5, 99), np.linspace(0.1, 7, 99)
    law = TruncatedNormal(mean, sd)
    assert_array_equal([law.mean(), law.std(), law.var()], [mean, sd, sd**2])


def test_a_random_state_as_scikit_learn_passes_it():
    law, state = TruncatedNormal(lower=0), np.random.RandomState(0)
    draws = [law.rvs(random_state=state) for _ in range(2)]
    assert draws[0] == law.rvs(random_state=np.random.RandomState(0)) != draws[1]


STORED = TruncatedNormal(np.array([-1.5, 2], "f4"), 0.5, 0, [3, 4])


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_pickles(protocol):
    assert repr(pickle.loads(pickle.dumps(STORED, protocol))) == repr(STORED)


def test_pickles_of_the_first_release_load_and_draw_as_they_did():
    """The file has a (law, draws) for each of protocols 2 to 5."""
    with (Path(__file__).parent / "first-release.pickles").open("rb") as file:
        for _ in range(4):
            law, draws = pickle.load(file)
            assert repr(law) == repr(STORED)
            assert_array_equal(law.rvs(seed=1), draws)
