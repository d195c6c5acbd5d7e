"""Tests of the native operation that JAX and PyTorch call. They need neither framework."""

import subprocess
import sys

import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from truncnorm_gpu import _frameworks, _native, sample

INF = np.inf
LAWS = [
    (0.3, 0.7, 0.3 + 0.7 * a, 0.3 + 0.7 * (a + width))
    for a in [-9, -2, -0.4, 0.1, 3, 11.9, 12.1, 300, 1e5]
    for width in [1e-6, 0.03, 0.26, 1.5, 7, INF]
]
LAWS += [(-mean, sd, -upper, -lower) for mean, sd, lower, upper in LAWS[::5]]


def apply(name, *operands, keys=(0, 0), shape=None):
    arrays = [np.asarray(operand, float) for operand in operands]
    return _frameworks.apply(name, keys, arrays, shape or np.broadcast(*arrays).shape)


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


def exact_functions(x, mean, sd, lower, upper):
    """Returns the pdf, cdf, sf, logcdf and logsf."""

    def mass(start, end):
        a, b = (start - mean) / sd, (end - mean) / sd
        return mp.ncdf(-a) - mp.ncdf(-b) if a > 0 else mp.ncdf(b) - mp.ncdf(a)

    total = mass(lower, upper)
    below, above = mass(lower, x) / total, mass(x, upper) / total
    logs = [mp.log(p) if p < q else mp.log1p(-q) for p, q in [(below, above), (above, below)]]
    return [mp.npdf(x, mean, sd) / total, below, above, *logs]


def exact_gradients(*arguments):
    """Returns the derivatives of `exact_functions`, with a row for each function."""
    step, arguments, columns = mp.mpf(10) ** -80, list(map(mp.mpf, arguments)), []
    for k in range(5):
        up, down = (
            exact_functions(*arguments[:k], arguments[k] + move, *arguments[k + 1 :])
            for move in (step, -step)
        )
        slopes = [(high - low) / (2 * step) for high, low in zip(up, down, strict=True)]
        # The cdf and the sf add up to 1, and the smaller of them has the digits.
        slopes[1:3] = [slopes[1], -slopes[1]] if up[1] < up[2] else [-slopes[2], slopes[2]]
        columns.append(slopes)
    return list(zip(*columns, strict=True))


def assert_close(name, arguments, expected, dtype):
    got = _frameworks.apply(name, (0, 0), [np.asarray(it, dtype) for it in arguments], ())
    info = np.finfo(dtype)
    for k, want in enumerate(expected):
        if abs(want) > float(info.max):
            assert got[k] == np.copysign(INF, float(want))
        else:
            slack = max(1e-8, float(info.eps)) * abs(want) + max(1e-100, float(info.tiny))
            assert abs(float(got[k]) - want) <= slack, (name, k, arguments, got[k], float(want))


def laws_in(dtype):
    rounded = [[float(dtype(it)) for it in law] for law in LAWS[::2] + LAWS[5::12]]
    return [law for law in rounded if law[2] < law[3]] + [[0, 1, -INF, INF]]


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_gradients_of_the_density_and_the_tails_match_mpmath(dtype):
    names = ["pdf", "cdf", "sf", "logcdf", "logsf"]
    with mp.workdps(200):
        for law in laws_in(dtype):
            points = [*apply("ppf", [1e-9, 0.3], *law)[:, 0], *apply("isf", 1e-30, *law), -700, 900]
            for x in {float(dtype(x)) for x in points}:
                if law[2] < x < law[3]:
                    for name, expected in zip(names, exact_gradients(x, *law), strict=True):
                        assert_close(f"{name}_gradient", (x, *law), expected, dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(
    ("name", "tail", "p"), [("ppf", 1, 1e-25), ("ppf", 1, 0.7), ("isf", 2, 1e-25)]
)
def test_the_gradients_of_the_quantiles_match_mpmath(dtype, name, tail, p):
    """Many of these quantiles round to a bound. Newton's method finds the exact ones."""
    p, gradient = float(dtype(p)), "quantile_gradient" if name == "ppf" else "isf_gradient"
    with mp.workdps(200):
        for law in laws_in(dtype):
            x, exact = mp.mpf(apply(name, p, *law)[0]), list(map(mp.mpf, law))
            x = min(max(x, exact[2] + mp.mpf(10) ** -70), exact[3] - mp.mpf(10) ** -70)
            for _ in range(4):
                values = exact_functions(x, *exact)
                x -= (values[tail] - p) / values[0] * (1 if tail == 1 else -1)
            by_x, *others = exact_gradients(x, *law)[tail]
            assert_close(gradient, (p, *law), [1 / by_x, *(-it / by_x for it in others)], dtype)


def test_gradients_are_zero_where_a_function_is_flat_or_infinite():
    for name in "pdf", "cdf", "sf", "logcdf", "logsf":
        assert not apply(f"{name}_gradient", [-INF, -1, 3, INF], 0, 1, 0, 2).any()
        assert not apply(f"{name}_gradient", [-INF, INF], 0, 1, -INF, INF).any()
        assert not apply(f"{name}_gradient", 1, 1, [0, 1], [0, 1], [2, 1]).any()
    assert not apply("logcdf_gradient", 0, 0, 1, 0, 2).any()
    assert not apply("logsf_gradient", 2, 0, 1, 0, 2).any()
    for name, ends in ("quantile", [0, 1]), ("isf", [0, 1]), ("ppf", [-INF, INF]):
        assert not apply(f"{name}_gradient", ends, 0, 1, -INF, INF).any()


def test_the_gradient_of_ppf_is_the_same_from_its_result():
    law = 0.3, 0.7, -1, 2
    from_result = apply("ppf_gradient", apply("ppf", 0.2, *law)[0], *law)
    assert_allclose(from_result, apply("quantile_gradient", 0.2, *law), rtol=1e-12)


def test_exported_programs_keep_their_function_numbers():
    names = ["sample", "logpdf", "cdf", "ppf", "logmass", "mean", "variance", "entropy"]
    assert list(_frameworks.FUNCTIONS)[:16] == [
        it + end for it in names for end in ("", "_gradient")
    ]
    assert _frameworks.NATIVE["logpdf_with_gradient"] == (36, 6)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize(("name", "parts"), _frameworks.COMBINED.items())
def test_a_combined_function_has_the_bits_of_its_parts(name, parts, dtype):
    # The SIMD code leaves only the gradient to the scalar code if a bound is 38 sd away, and only
    # the value if that is near 0, as it is throughout a unit interval under a large sd.
    laws = [*LAWS, (0.3, 0.7, -1, 27), (0.3, 30, 0, 1), (0, 0, -1, 1), (0, 1, 2, 2)]
    inside = apply("ppf", np.linspace(0, 1, 30)[:, None], *np.transpose(laws))[..., 0]
    points = np.vstack([inside, np.full((3, len(laws)), [[-700], [INF], [np.nan]])])
    for given in (points, *np.transpose(laws)), (points, *laws[0]):
        call = [np.asarray(it, dtype) for it in given], points.shape
        expected = [_frameworks.apply(part, (0, 0), *call) for part in parts]
        assert_array_equal(_frameworks.apply(name, (0, 0), *call), np.concatenate(expected, -1))


def test_a_shard_gives_each_element_its_seed_and_index():
    keys = [[0, 5, 7], [0, 5, 8], [0, 5, 2], [1, 5, 3], [1, 5, 2**32 - 1], [1, 5, 0]]
    draws = apply("sample", 0, 0, 1, 0, INF, keys=keys, shape=(6,))[:, 0]
    assert_array_equal(draws, [sample(lower=0, seed=a << 32 | b, offset=i) for a, b, i in keys])


@pytest.mark.parametrize("name", _frameworks.NATIVE)
def test_a_bad_law_gives_nan_and_spoils_no_other(name):
    sd, upper = np.ones((3, 1)), np.full(4, 2.0)
    first = (0.5, 1, 0, 1) if name.startswith("kl") else (0.5,)
    expected = apply(name, *first, 0, sd, 0, upper)
    sd[1], upper[2] = -1, np.nan
    expected[1] = expected[:, 2] = np.nan
    assert_array_equal(apply(name, *first, 0, sd, 0, upper), expected)
    assert np.isfinite(expected).sum() == 6 * expected.shape[-1]


def test_each_key_seeds_the_elements_under_it():
    keys, means = np.array([[[1, 2]], [[0, 3]]]), np.arange(12.0).reshape(3, 4)
    draws = apply("sample", 0, means, 1, 0, INF, keys=keys, shape=(2, 3, 4))[..., 0]
    for i, seed in enumerate([2**32 + 2, 3]):
        assert_array_equal(draws[i], [sample(row, lower=0, seed=seed) for row in means])


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("length", [1, 3, 127, 128])
def test_short_runs_under_many_keys_have_the_draws_of_batches(length, dtype):
    rng = np.random.default_rng(1)
    keys, means = rng.integers(2**32, size=(300, 2)), rng.normal(0, 3, (300, length)).astype(dtype)
    seeds = [high << 32 | low for high, low in keys.tolist()]
    expected = np.array([sample(m, lower=0, seed=s) for m, s in zip(means, seeds, strict=True)])
    means[::7, -1] = expected[::7, -1] = np.nan
    operands = [np.asarray(it, dtype) for it in (0, means, 1, 0, INF)]
    assert_array_equal(_frameworks.apply("sample", keys, operands, means.shape)[..., 0], expected)


def test_a_malformed_call_is_an_error():
    key, operands = np.zeros(2, np.uint32), [np.ones(3)] * 5
    for number, keys, shape in [
        (99, key, (3, 1)),
        (_frameworks.FUNCTIONS["kl_divergence"][0], key, (3, 1)),
        (0, key[:1], (3, 1)),
        (0, key, (3, 2)),
        (0, np.zeros((2, 3), np.uint32), (3, 1)),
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
