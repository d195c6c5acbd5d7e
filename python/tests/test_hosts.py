"""The native operation under JAX and PyTorch, which needs neither."""

import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from truncnorm_gpu import _hosts, _native, sample

INF = np.inf
LAWS = [
    (0.3, 0.7, 0.3 + 0.7 * a, 0.3 + 0.7 * (a + width))
    for a in [-9, -2, -0.4, 0.1, 3, 11.9, 12.1, 300, 1e5]
    for width in [1e-6, 0.03, 0.26, 1.5, 7, INF]
]
LAWS += [(-mean, sd, -upper, -lower) for mean, sd, lower, upper in LAWS[::5]]


def apply(name, *operands, keys=(0, 0), shape=None):
    arrays = [np.asarray(operand, float) for operand in operands]
    return _hosts.apply(name, keys, arrays, shape or np.broadcast(*arrays).shape)


def exact_moments(mean, sd, lower, upper):
    a, b = (lower - mean) / sd, (upper - mean) / sd
    mass = mp.ncdf(-a) - mp.ncdf(-b) if a + b > 0 else mp.ncdf(b) - mp.ncdf(a)
    first, second = (
        sum(sign * z**k * mp.npdf(z) for sign, z in [(1, a), (-1, b)] if mp.isfinite(z)) / mass
        for k in range(2)
    )
    entropy = mp.log(mp.sqrt(2 * mp.pi * mp.e) * sd * mass) + second / 2
    return [mean + sd * first, sd**2 * (1 + second - first**2), entropy]


def test_the_gradients_of_the_moments_match_mpmath():
    names = ["mean", "variance", "entropy"]
    ours = np.stack([apply(f"{name}_gradient", 0, *np.transpose(LAWS)) for name in names], 1)
    with mp.workdps(200):
        for law, gradients in zip(LAWS, ours, strict=True):
            step, law = mp.mpf(10) ** -50, list(map(mp.mpf, law))
            for k in range(4):
                up, down = (
                    exact_moments(*law[:k], law[k] + move, *law[k + 1 :]) for move in (step, -step)
                )
                for name, got, high, low in zip(names, gradients[:, k], up, down, strict=True):
                    want = (high - low) / (2 * step)
                    assert abs(got - want) <= 1e-8 * abs(want) + 1e-90, (name, k, mp.nstr(law))


@pytest.mark.parametrize("name", _hosts.FUNCTIONS)
def test_a_bad_law_gives_nan_and_spoils_no_other(name):
    sd, upper = np.ones((3, 1)), np.full(4, 2.0)
    expected = apply(name, 0.5, 0, sd, 0, upper)
    sd[1], upper[2] = -1, np.nan
    expected[1] = expected[:, 2] = np.nan
    assert_array_equal(apply(name, 0.5, 0, sd, 0, upper), expected)
    assert np.isfinite(expected).sum() == 6 * expected.shape[-1]


def test_each_key_seeds_the_elements_under_it():
    keys, means = np.array([[[1, 2]], [[0, 3]]]), np.arange(12.0).reshape(3, 4)
    draws = apply("sample", 0, means, 1, 0, INF, keys=keys, shape=(2, 3, 4))[..., 0]
    for i, seed in enumerate([2**32 + 2, 3]):
        assert_array_equal(draws[i], [sample(row, lower=0, seed=seed) for row in means])


def test_a_malformed_call_is_an_error():
    key, operands = np.zeros(2, np.uint32), [np.ones(3)] * 5
    for number, keys, shape in [
        (99, key, (3, 1)),
        (0, key[:1], (3, 1)),
        (0, key, (3, 2)),
        (0, key, (4, 1)),
    ]:
        with pytest.raises(ValueError, match=r"malformed|shape|broadcast"):
            _native.apply(number, keys, operands, np.empty(shape))


@pytest.mark.parametrize("host", ["dask", "jax", "numpyro", "torch"])
def test_no_host_is_imported_and_a_missing_one_is_named(host):
    program = f"""
import sys, truncnorm_gpu
assert "{host}" not in sys.modules
sys.modules["{host}"] = None
import truncnorm_gpu.{host}
"""
    run = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert run.stderr.endswith(f"install the package's [{host}] extra\n")
