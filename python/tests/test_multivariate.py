"""The multivariate law: shapes, errors, streams and Dask. The Rust tests judge its draws."""

import pickle
import subprocess
import sys
import zlib
from pathlib import Path

import dask.array as da
import ml_dtypes
import numpy as np
import pytest
import truncnorm_gpu.dask
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from truncnorm_gpu import MultivariateTruncatedNormal as Law

COV = (1 + np.eye(3)) / 2
MEANS = np.linspace(-2, 2, 4 * 5 * 3).reshape(4, 5, 3)
COVS = np.linspace(1, 2, 4).reshape(4, 1, 1, 1) * COV
CONE = np.diff(np.eye(3), axis=0)


@pytest.mark.parametrize(
    ("spread", "constraints", "checksum"),
    [
        (1, None, 0x8D86B0EA),
        (0, None, 0xBE265782),
        (1, np.eye(30, 40) + np.eye(30, 40, 1), 0xE9A50D4D),
    ],
    ids=["distinct rows", "ties", "constraints"],
)
def test_reordered_rows_keep_the_draws_of_stream_version_1(spread, constraints, checksum):
    # These rows accept seldom in their given order. Every parameter is exactly rounded.
    means = spread * (np.arange(24 * 40).reshape(24, 40) * 37 % 101 / 25 - 2)
    cov = [[3 ** abs(i - j) / 4 ** abs(i - j) for i in range(40)] for j in range(40)]
    draws = Law(means, cov, 0, constraints=constraints).rvs((2, 24), seed=1, backend="cpu")
    assert zlib.crc32(draws.astype("<f8")) == checksum


def test_batches_broadcast_and_each_row_is_its_own_law():
    law = Law(MEANS, COVS, [0, -np.inf, 0], np.arange(1, 6)[:, None])
    draws, (masses, errors) = law.rvs((2, 4, 5), seed=1), law.logmass()
    chains = law.gibbs(sweeps=3, seed=1)
    assert draws.shape == (2, 4, 5, 3) and errors.shape == law.acceptance().shape == (4, 5)
    for i, j in [(0, 0), (2, 3), (3, 4)]:
        row = Law(MEANS[i, j], COVS[i, 0], [0, -np.inf, 0], j + 1)
        assert_array_equal(row.rvs(seed=1, offset=20 + 5 * i + j), draws[1, i, j])
        assert_array_equal(row.gibbs(sweeps=3, seed=1, offset=5 * i + j), chains[i, j])
        assert row.logmass() == (masses[i, j], errors[i, j])
        assert_array_equal(row.logpdf(draws[:, i, j]), law.logpdf(draws)[:, i, j])


def test_densities_and_masses_match_scipy():
    law, free = Law([1, 0, -1], COV, 0, 2), stats.multivariate_normal([1, 0, -1], COV, seed=1)
    mass, x = np.log(free.cdf([2] * 3, lower_limit=[0] * 3)), law.rvs(5, seed=1)
    assert_allclose(law.logmass()[0], mass, atol=1e-3)
    assert_allclose(law.logpdf(x), free.logpdf(x) - mass, atol=1e-3)
    assert law.logmass() == law.logmass() != law.logmass(seed=1)
    inverse = Law([1, 0, -1], None, 0, 2, precision=np.linalg.inv(COV))
    assert_allclose(inverse.rvs(5, seed=1), x, atol=1e-9)


def test_inputs_are_neither_changed_nor_kept():
    given = [MEANS[0, 0].copy(), np.asfortranarray(COV * 0.01 + 0.99), np.array([0.0, 3, -1])]
    copies = [array.copy() for array in given]
    law = Law(*given)
    draws, start = law.rvs(9, seed=1), np.full(3, 4.0)
    law.gibbs(sweeps=2, start=start)
    assert (start == 4).all()
    for array, copy in zip(given, copies, strict=True):
        assert_array_equal(array, copy)
        array[...] = 7
    for again in law, pickle.loads(pickle.dumps(law)):
        assert_array_equal(again.rvs(9, seed=1), draws)


@pytest.mark.parametrize("dtype", ["f8", ">f8", "f4", "i8"])
@pytest.mark.parametrize("shape", [(3,), (1, 3), (4, 1), (2, 1, 3), (2, 4, 3), (0, 4, 3)])
def test_a_pickle_holds_each_argument_as_it_was_given(shape, dtype):
    mean = np.arange(np.prod(shape)).reshape(shape).astype(dtype, order="F")
    given = {"mean": mean, "cov": COV, "lower": -np.arange(12.0).reshape(4, 3), "upper": mean + 1}
    copies = {name: values.copy() for name, values in given.items()}
    law = Law(**copies)
    for values in copies.values():
        values[...] = 0
    state = law.__getstate__()
    for name, values in given.items():
        assert_array_equal(state[name], values, strict=True)
    assert_array_equal(pickle.loads(pickle.dumps(law)).rvs(seed=1), law.rvs(seed=1), strict=True)


def test_dtypes_and_empty_batches():
    assert Law(np.zeros(3, "f4"), COV.astype("f4"), 0).rvs().dtype == np.float32
    assert Law(np.zeros(3, "f4"), COV).rvs().dtype == np.float64
    empty = Law(np.zeros((0, 3)), COV)
    assert empty.rvs().shape == empty.gibbs(sweeps=1).shape == Law(0, COV).rvs(0).shape == (0, 3)
    assert empty.logmass()[0].shape == empty.logpdf([0, 0, 0]).shape == (0,)


def test_the_gpu_agrees_with_the_cpu():
    law = Law(MEANS, COV, 0, constraints=CONE)
    gpu, cpu = (law.rvs(seed=1, dtype="f4", backend=backend) for backend in ["gpu", "cpu"])
    assert_allclose(gpu, cpu, atol=1e-4)


def spoiled(array, index, value):
    array = np.array(array, float)
    array[index] = value
    return array


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: Law(spoiled(MEANS, (2, 1, 0), np.nan)), r"row \(2, 1\) .*: mean\[0\] = NaN"),
        (lambda: Law(MEANS, spoiled(COVS, (3, 0, 0, 1), 0)), r"row \(3, 0\) .* not symm"),
        (lambda: Law(0, np.diag([1, -1])), "cov is not positive definite"),
        (lambda: Law(MEANS[0], None, MEANS[0], 1 - 2.6), "row 2: .* the region is empty"),
        (lambda: Law([0, 0], COV), r"mean must have shape \(\.\.\., 3\), not \(2,\)"),
        (lambda: Law(0, COV[:2]), r"cov must have shape \(\.\.\., 3, 3\)"),
        (lambda: Law(MEANS, COVS[:, 0]), "do not broadcast"),
        (lambda: Law(0, COV, [0, 0, 0], constraints=CONE), r"lower must have shape \(\.\.\., 2\)"),
        (lambda: Law(0), "none gives the dimension"),
        (lambda: Law(np.broadcast_to(0.0, 10**6)), "from 1 to 512"),
        (lambda: Law(np.ma.masked_equal([1, 2], 2)), "masked"),
        (lambda: Law(MEANS).rvs(3), "broadcast"),
        (lambda: Law(0, COV).rvs(backend="tpu"), "tpu"),
        (lambda: Law(0, COV).gibbs(sweeps=-1), "sweeps"),
        (lambda: Law(0, COV, 0).gibbs(sweeps=1, start=MEANS[::-1]), r"chain \(2, 0\) .*start"),
        (lambda: Law(0, COV).logmass(points=0), "points"),
        (lambda: Law(0, COV).logpdf([0, 0]), r"x must have shape \(\.\.\., 3\)"),
        (lambda: Law(1.7e9, COV).rvs(dtype="f4"), "use dtype=float64"),
        (lambda: Law(0, None, 1, constraints=[[1], [-1]]).gibbs(sweeps=1), "region is empty"),
        (lambda: Law(0, None, -1, constraints=[[1], [-1]]).rvs(), "only gibbs"),
    ],
)
def test_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("chunks", [None, 1, (3, 2), (-1, 2)])
@pytest.mark.parametrize("constraints", [None, CONE])
@pytest.mark.parametrize("wrap", [np.asarray, lambda values: da.from_array(values, 2)])
def test_dask_gives_the_single_calls_values(chunks, constraints, wrap):
    law = Law(MEANS, COVS, 0, constraints=constraints)
    lazy = truncnorm_gpu.dask.MultivariateTruncatedNormal(
        wrap(MEANS), wrap(COVS), 0, constraints=constraints
    )
    place = {"seed": 1, "stream": 2, "offset": np.uint32(2**32 - 9)}
    draws = law.rvs(**place)
    assert_array_equal(lazy.rvs(chunks=chunks, **place).compute(), draws)
    assert_array_equal(
        lazy.gibbs(sweeps=2, start=wrap(draws), chunks=chunks, **place).compute(),
        law.gibbs(sweeps=2, start=draws, **place),
    )


def test_dask_names_the_row_of_the_whole_batch():
    lazy = truncnorm_gpu.dask.MultivariateTruncatedNormal(spoiled(MEANS, (2, 3, 1), np.inf))
    with pytest.raises(ValueError, match=r"row \(2, 3\) .*: mean\[1\]"):
        lazy.rvs((2, 4, 5), chunks=2).compute()


def test_memory_does_not_grow_with_the_draws_of_one_law():
    program = """
import resource, truncnorm_gpu
law = truncnorm_gpu.MultivariateTruncatedNormal([0, 0], [[1, 0.5], [0.5, 1]], 0)
law.rvs(10**5)
before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
size = law.rvs(10**7).nbytes
print((resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) * 1024 - size)
"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) < 8e6


def test_memory_does_not_grow_with_the_rows_beyond_their_parameters():
    """Each of these rows needs a factor of its own, of 13 kB."""
    program = """
import resource, numpy as np, truncnorm_gpu
means = np.random.default_rng(0).normal(size=(8000, 40))
cov = 0.7 ** abs(np.subtract.outer(range(40), range(40)))
for rows in 2000, 8000:
    law = truncnorm_gpu.MultivariateTruncatedNormal(means[:rows], cov, 0)
    law.rvs(seed=1)
    del law
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024)
"""
    few, many = map(int, subprocess.check_output([sys.executable, "-c", program]).split())
    assert many - few < 25e6


@pytest.mark.parametrize("batch, size", [((150,), (3, 150)), ((2, 1, 130, 1), (2, 2, 130, 2))])
def test_rows_that_come_round_again_get_the_draws_of_their_places(batch, size):
    means = np.random.default_rng(0).normal(size=(*batch, 128))
    law = Law(means, lower=0)
    assert law._rows.native.rows_kept < max(batch)
    spread = Law(np.broadcast_to(means, (*size, 128)), lower=0)
    assert_array_equal(law.rvs(size, seed=1), spread.rvs(seed=1))


def test_a_matrix_may_be_as_asymmetric_as_its_precision_explains():
    x = np.linspace(0, 1, 30, dtype="f4")
    prior = np.exp(-abs(np.subtract.outer(x, x)))
    seen, new = slice(0, None, 2), slice(1, None, 2)
    cov = prior[new, new] - prior[new, seen] @ np.linalg.solve(prior[seen, seen], prior[seen, new])
    cov[0, 1] = cov[1, 0] + 2e-7
    symmetric = (cov.astype("f8") + cov.T) / 2
    for name in "cov", "precision":
        law = Law(0, lower=0, **{name: cov})
        for again in law, pickle.loads(pickle.dumps(law)):
            assert_allclose(again.logmass()[0], Law(0, lower=0, **{name: symmetric}).logmass()[0])
    lazy = truncnorm_gpu.dask.MultivariateTruncatedNormal(0, cov, 0).rvs(3, seed=1)
    assert_array_equal(lazy.compute(), Law(0, cov, 0).rvs(3, seed=1))
    Law(0, np.array([[1, 0.5], [0.504, 1]], ml_dtypes.bfloat16))
    for matrix in cov.astype("f8"), np.array([[1, 0.5], [0.501, 1]], "f4"):
        with pytest.raises(ValueError, match=r"not symmetric.*\(m \+ m.T\) / 2"):
            Law(0, matrix)


def test_an_empty_or_distant_row_aborts_no_batch():
    law = Law(0, COV, upper=[[0, 0, 0], [0, -np.inf, 0], [0, -1e10, 0]])
    values, errors = law.logmass()
    assert_allclose(values, [np.log(1 / 4), -np.inf, -5e19], 1e-3)
    assert np.isfinite(errors).all()
    with pytest.raises(ValueError, match=r"row 1: upper\[1\] = -inf, so the region is empty"):
        law.rvs()


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array, sparse.dia_array])
def test_sparse_matrices_are_taken_as_dense_ones(kind):
    dense = Law(0, None, 0, precision=COV, constraints=CONE).rvs(4, seed=1)
    for make in Law, truncnorm_gpu.dask.MultivariateTruncatedNormal:
        law = make(0, None, 0, precision=kind(COV), constraints=kind(CONE))
        assert_array_equal(law.rvs(4, seed=1), dense)


def test_it_has_the_habits_of_the_univariate_class():
    law = Law(0, COV, 0)
    for kind in law, truncnorm_gpu.dask.MultivariateTruncatedNormal(0, COV, 0):
        assert_array_equal(kind.rvs(3, random_state=1), law.rvs(3, seed=1))
    assert_array_equal(law.pdf([[1, 1, 1], [1, -1, 1]]), [np.exp(law.logpdf([1, 1, 1])), 0])
    with pytest.raises(TypeError, match="not both"):
        law.rvs(random_state=1, seed=1)


@pytest.mark.skipif(np.__version__ < "2", reason="NumPy 1 cannot open arrays that NumPy 2 pickled")
def test_pickles_of_the_first_release_that_had_them_load_whole():
    stored = pickle.loads((Path(__file__).parent / "multivariate-release.pickle").read_bytes())
    made = [
        Law(np.float32([[0, 1], [2, 3]]), [[1, 0.5], [0.5, 2]], 0),
        Law(0.5, None, [0, 1, -1], 4, precision=np.eye(3) + 1, constraints=np.tri(3)),
    ]
    for old, new in zip(stored, made, strict=True):
        assert_array_equal(old.rvs(seed=1), new.rvs(seed=1), strict=True)
