"""Lazy draws equal the single call's, on any chunks and on a real cluster."""

import dask.array as da
import numpy as np
import pytest
import truncnorm_gpu
import xarray as xr
from distributed import Client, LocalCluster, wait
from numpy.testing import assert_array_equal
from truncnorm_gpu.dask import sample

MEANS = np.linspace(-9, 3, 5 * 6 * 7).reshape(5, 6, 7)


@pytest.mark.parametrize(
    "chunks", [None, "auto", 1, 4, (2, -1, -1), (5, 2, 7), (2, 6, 3), ((1, 4), (6,), (0, 7))]
)
@pytest.mark.parametrize(
    "mean",
    [-1.0, MEANS, MEANS[0, :, :1], da.from_array(MEANS, (3, 1, 5)), da.from_array(MEANS[0, 0], 2)],
)
def test_any_chunking_gives_the_single_calls_values(chunks, mean):
    options = {"lower": 0, "size": MEANS.shape, "seed": 1, "stream": 2, "offset": 2**32 - 9}
    assert_array_equal(
        sample(mean, chunks=chunks, **options).compute(),
        truncnorm_gpu.sample(np.asarray(mean), **options),
    )


def test_dtypes_scalars_and_laziness():
    narrow = da.from_array(MEANS.astype("f4"), 3)
    assert (sample(narrow).dtype, sample(narrow).chunks) == (np.float32, narrow.chunks)
    assert sample(seed=1).compute() == truncnorm_gpu.sample(seed=1)
    assert sample(da.ones(4).sum(), size=3, seed=1).compute()[0] == truncnorm_gpu.sample(4, seed=1)
    assert sample(size=10**13, chunks=10**9).shape == (10**13,)
    unseeded = sample(size=10, chunks=3)
    assert_array_equal(unseeded.compute(), unseeded.compute())
    assert (unseeded != sample(size=10, chunks=3)).all().compute()


def test_numpys_ints_do_not_wrap():
    expected = truncnorm_gpu.sample(size=(300, 200), seed=1, offset=2**32 - 5)
    short = ((np.uint8(100),) * 3, (np.uint8(200),))
    for mean, chunks in [(0, 100), (0, short), (da.zeros((300, 200), chunks=(100, 200)), short)]:
        size = np.array([300, 200], np.int16)
        lazy = sample(mean, size=size, chunks=chunks, seed=1, offset=np.uint32(2**32 - 5))
        assert_array_equal(lazy.compute(), expected)
    with pytest.raises(ValueError, match="passes the last index"):
        sample(size=10, offset=2**56 - 9)


@pytest.mark.parametrize("size", [None, (3, 2)])
def test_masked_lazy_values_are_refused(size):
    lazy = da.ma.masked_equal(da.from_array(np.array([1.0, -999]), 1), -999)
    for mean in [lazy, lazy[1], da.stack([lazy, lazy, lazy])]:
        with pytest.raises(ValueError, match="mean has masked values"):
            sample(mean, size=size).compute()
    assert sample(lazy[:1], seed=1).compute() == truncnorm_gpu.sample(1, seed=1)


def test_a_lazy_xarray_stays_lazy_and_keeps_its_chunks():
    computed = []
    blocks = da.from_array(MEANS, (2, 3, 7))
    blocks = blocks.map_blocks(lambda block: computed.append(1) or block, meta=MEANS[:0, :0, :0])
    lazy = sample(xr.DataArray(blocks), lower=0, seed=1)
    assert lazy.chunks == blocks.chunks and not computed
    assert_array_equal(lazy.compute(), truncnorm_gpu.sample(MEANS, lower=0, seed=1))
    assert_array_equal(sample(xr.DataArray(MEANS), lower=0, seed=1).compute(), lazy.compute())


def test_errors_name_the_index_in_the_whole_array():
    sd = np.ones((4, 6))
    sd[3, 4] = -1
    with pytest.raises(ValueError, match=r"index \(3, 4\).*sd = -1.0"):
        sample(sd=da.from_array(sd, (2, 3))).compute()
    with pytest.raises(ValueError, match="unknown method"):
        sample(size=3, method="fast")


def test_on_two_worker_processes_with_one_restarted_part_way():
    means = da.linspace(-9, 3, 2_000_000, chunks=170_000)
    expected = truncnorm_gpu.sample(means.compute(), lower=0, seed=3)
    lazy = sample(means, lower=0, chunks=50_000, seed=3)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster,
        Client(cluster) as client,
    ):
        assert_array_equal(lazy.compute(), expected)

        first_half = lazy[:1_000_000].persist()
        wait(first_half)
        victim, lost = max(client.has_what().items(), key=lambda item: len(item[1]))
        assert lost
        whole = client.compute(da.concatenate([first_half, lazy[1_000_000:]]))
        client.restart_workers([victim])
        assert victim not in client.scheduler_info()["workers"]
        assert_array_equal(whole.result(), expected)
        assert_array_equal(first_half.compute(), expected[:1_000_000])
