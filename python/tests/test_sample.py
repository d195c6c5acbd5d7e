"""`sample` follows NumPy's habits."""

import re
import signal
import subprocess
import sys
import textwrap
import threading
import tracemalloc
from collections import deque

import dask.array as da
import ml_dtypes
import numpy as np
import pandas as pd
import pytest
import truncnorm_gpu.dask
from numpy.testing import assert_array_equal
from scipy import stats
from truncnorm_gpu import TruncatedNormal, check, devices, sample

MEANS = np.arange(-6.0, 6.0).reshape(3, 4)
MASKED = np.ma.masked_equal([1.0, -999], -999)


def child(code):
    run = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(code)], capture_output=True, text=True, timeout=120
    )
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize(
    "backend, dtype", [("cpu", "f4"), ("cpu", "f8"), ("gpu", "f4"), ("reference", "f8")]
)
def test_draws_fit_scipys_cdf(backend, dtype):
    """Each of these raises a false alarm with probability 1e-6."""
    mean = np.linspace(-8, 4, 100_000).astype(dtype)
    draws = sample(mean, 2.0, 0.0, 5.0, seed=1, backend=backend)
    assert draws.dtype == dtype
    mean = mean.astype(float)
    uniforms = stats.truncnorm.cdf(draws, -mean / 2, (5 - mean) / 2, mean, 2)
    assert stats.kstest(uniforms, "uniform").pvalue > 1e-6


def test_shapes():
    assert isinstance(sample(), float)
    assert isinstance(sample(np.array(1.0), dtype="float32"), np.float32)
    for size, shape in [
        (5, (5,)),
        (np.int8(2), (2,)),
        ((2, 3), (2, 3)),
        ([0, 3], (0, 3)),
        ((), ()),
    ]:
        assert sample(size=size).shape == shape
    assert sample(MEANS[:, :1], [1, 2, 3, 4]).shape == (3, 4)
    assert sample(MEANS, size=(2, 3, 4)).shape == (2, 3, 4)
    assert sample([], np.ones((2, 1))).shape == (2, 0)


@pytest.mark.parametrize(
    "mean",
    [
        MEANS.tolist(),
        MEANS.astype(int),
        MEANS.astype(">f8"),
        MEANS.astype(object),
        MEANS.astype(np.float16),
        MEANS.astype(ml_dtypes.bfloat16),
        MEANS.astype(ml_dtypes.float8_e4m3fn),
        list(np.ma.masked_less(MEANS, -99)),
        da.from_array(MEANS, 2),
        np.asfortranarray(MEANS),
        np.repeat(MEANS, 2, axis=1)[:, ::2],
        MEANS[::-1].copy()[::-1],
        np.frombuffer(MEANS.tobytes()).reshape(3, 4),
        np.frombuffer(b"x" + MEANS.tobytes(), offset=1).reshape(3, 4),
        pd.DataFrame(MEANS),
        pd.DataFrame(MEANS).astype("Int64"),
    ],
)
def test_the_index_is_the_position_in_c_order(mean):
    flat = sample(pd.Series(MEANS.ravel()), lower=0, seed=2)
    assert_array_equal(sample(mean, lower=0, seed=2), flat.reshape(3, 4))


def test_broadcasting_and_pieces_change_nothing():
    column, row = np.linspace(-3, 3, 2100)[:, None], np.linspace(0.5, 2, 2100)
    whole = sample(*(np.ascontiguousarray(p) for p in np.broadcast_arrays(column, row)), 0, seed=3)
    assert_array_equal(sample(column, row, 0, seed=3), whole)
    assert_array_equal(sample(column[-1, 0], row, 0, seed=3, offset=2099 * 2100), whole[-1])


def test_dtypes():
    narrow = MEANS.astype(np.float32)
    assert sample(narrow, 1.0, 0).dtype == np.float32
    assert sample(narrow, np.ones(4)).dtype == sample(narrow, [1]).dtype == np.float64
    assert sample(size=1).dtype == np.float64
    assert_array_equal(sample(MEANS, dtype="f4", seed=4), sample(narrow, seed=4))
    assert_array_equal(sample(narrow, dtype=float, seed=4), sample(MEANS, seed=4))


def test_seeds():
    assert sample(seed=2**64 - 1) == sample(seed=np.uint64(2**64 - 1))
    assert (
        len(
            {
                sample(),
                sample(),
                sample(seed=1),
                sample(seed=1, stream=1),
                sample(seed=1, method="mazet"),
            }
        )
        == 5
    )
    rng, twin = np.random.default_rng(5), np.random.default_rng(5)
    for size in [3, 5_000_000]:
        seed = twin.integers(2**64, dtype=np.uint64)
        assert_array_equal(sample(size=size, seed=rng), sample(size=size, seed=seed))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mean": -7.5, "lower": 0, "stream": 2**32 - 1, "offset": 2**56 - 1},
        {"mean": np.float64(1), "sd": 2, "upper": 2**70, "offset": np.uint8(7)},
        {"lower": 1, "method": "mazet"},
        {"lower": -1, "upper": 1, "method": "chopin", "backend": "cpu"},
        {"lower": 1, "backend": "reference"},
        {"lower": 1, "backend": "gpu"},
        {"sd": 0, "lower": 3},
        {"sd": 1e-200},
    ],
)
def test_one_value_is_the_first_of_a_batch(options):
    for seed in [lambda: 1, lambda: 2**100, lambda: np.random.default_rng(2)]:
        one = sample(seed=seed(), **options)
        assert type(one) is np.float64
        assert one == sample(size=1, seed=seed(), **options)[0]


def test_numpys_other_kinds_of_seed():
    kinds = [np.random.RandomState, np.random.SeedSequence, np.random.PCG64, lambda k: 2**200 + k]
    for kind in kinds:
        assert sample(seed=kind(1)) == sample(seed=kind(1)) != sample(seed=kind(2))
    for stateful in [np.random.RandomState(0), np.random.PCG64(0)]:
        assert sample(seed=stateful) != sample(seed=stateful)
    assert sample(seed=np.random.PCG64(3)) == sample(seed=np.random.default_rng(3))
    children = np.random.SeedSequence(0).spawn(2)
    seeds = [0, 1, 2**64, 2**64 + 1, 2**128, *children]
    assert len({sample(seed=seed) for seed in seeds}) == len(seeds)


def test_numpys_ints_do_not_wrap():
    options = {"lower": 0, "size": 5_000_000, "seed": 1, "dtype": "f4"}
    assert_array_equal(
        sample(offset=np.uint32(2**32 - 5), **options), sample(offset=2**32 - 5, **options)
    )
    assert sample(size=(np.uint8(200), np.uint8(200))).size == 40_000


class Wrapper:
    def __array__(self, dtype=None, copy=None):
        return MASKED


def in_objects(item):
    array = np.empty(1, object)
    array[0] = item
    return array


@pytest.mark.parametrize(
    "mean",
    [
        [MASKED],
        ([[0.0, 1.0]], (MASKED,)),
        deque([MASKED]),
        [1.0, np.ma.masked],
        np.ma.masked,
        in_objects(np.ma.masked),
        Wrapper(),
        [Wrapper()],
        da.from_array(MASKED, 1),
        [da.from_array(MASKED, 1)],
    ],
)
def test_masked_values_are_refused_however_they_are_wrapped(mean):
    for use in [sample, TruncatedNormal, TruncatedNormal().cdf]:
        with pytest.raises(ValueError, match="has masked values"):
            use(mean)


def test_out():
    expected = sample(MEANS, seed=6)
    for out in [np.empty((3, 4)), np.empty((4, 3)).T, np.empty((3, 8))[:, ::2]]:
        assert sample(MEANS, seed=6, out=out) is out
        assert_array_equal(out, expected)
    assert_array_equal(
        sample(seed=6, out=np.empty(8, "f4")[::2]), sample(seed=6, size=4, dtype="f4")
    )
    in_place = MEANS.copy()
    assert_array_equal(sample(in_place, seed=6, out=in_place), expected)
    with pytest.raises(ValueError):
        sample(in_place, in_place, out=in_place)
    assert_array_equal(in_place, expected)


@pytest.mark.parametrize(
    "arguments, error, message",
    [
        ({"sd": [1, 1, -2]}, ValueError, "index 2: sd = -2.0 is negative"),
        ({"lower": MEANS, "upper": 0.5}, ValueError, r"index \(1, 3\).*lower = 1.0 is above upper"),
        ({"mean": np.r_[np.zeros(5_000_000), np.nan]}, ValueError, "index 5000000: mean = NaN"),
        ({"mean": np.inf}, ValueError, "^mean = inf is not finite"),
        (
            {"mean": [0, 1e39], "dtype": "f4"},
            ValueError,
            "index 1: .* overflows f32: use dtype=float64",
        ),
        ({"sd": 1e-60, "dtype": "f4"}, ValueError, "underflows"),
        ({"lower": 1, "upper": 1 + 1e-9, "dtype": "f4"}, ValueError, "merge"),
        ({"lower": 0, "upper": 1, "method": "mazet"}, ValueError, "mazet refuses"),
        ({"mean": np.ma.masked_less(MEANS, 0)}, ValueError, "masked"),
        ({"mean": [1, 2], "sd": [1, 2, 3]}, ValueError, "broadcast"),
        ({"mean": [1, 2], "size": 1}, ValueError, "do not broadcast to size"),
        ({"mean": 10**400}, ValueError, "mean has an int that is too large"),
        ({"sd": [1, 10**400]}, ValueError, "sd has an int that is too large"),
        ({"size": 2, "offset": 2**56 - 1}, ValueError, "passes the last index"),
        ({"offset": 2**56}, ValueError, "offset must be from 0"),
        ({"offset": 1.0}, TypeError, "offset must be an int"),
        ({"size": -1}, ValueError, "negative"),
        ({"seed": -1}, ValueError, "seed must be 0 or more"),
        ({"stream": 2**32}, ValueError, "stream must be from 0"),
        ({"backend": "tpu"}, ValueError, "unknown backend"),
        ({"method": "fast"}, ValueError, "unknown method"),
        ({"out": np.empty(3), "size": 2}, ValueError, "out has shape"),
        ({"out": np.broadcast_to(0.0, 3)}, ValueError, "read-only"),
        ({"out": np.empty(3, int)}, TypeError, "float32 or float64"),
        ({"mean": "3"}, TypeError, "mean must hold real numbers"),
        ({"sd": 1j}, TypeError, "sd must hold real numbers"),
        ({"lower": None}, TypeError, "lower must hold real numbers, not None: use an inf"),
        ({"mean": np.ones(3), "lower": np.ones(4)}, ValueError, r"shapes \(3,\) and \(4,\)"),
        ({"seed": 1.5}, TypeError, "seed must be an int"),
    ],
)
def test_errors(arguments, error, message):
    with pytest.raises(error, match=message):
        sample(**arguments)


@pytest.mark.parametrize("dtypes", [("f8", "f8"), ("f4", "f4"), ("f8", "f4")])
def test_contiguous_arrays_are_not_copied(dtypes):
    mean, out = (np.zeros(1_000_000, dtype) for dtype in dtypes)
    tracemalloc.start()
    sample(mean, out=out)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 50_000


def test_memory_beyond_the_output_is_small_even_when_broadcasting():
    extra = child("""
        import resource, numpy as np, truncnorm_gpu
        peak = lambda: resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
        before = peak()
        mean, sd = np.zeros((8000, 1)), np.ones(5000)
        draws = truncnorm_gpu.sample(mean, sd, 0, dtype="f4", backend="cpu")
        print(peak() - before - draws.nbytes)
    """)
    assert int(extra) < 50e6


def test_the_gil_is_released():
    out = np.zeros(2_000_000)
    worker = threading.Thread(target=lambda: sample(lower=1, out=out, backend="reference"))
    worker.start()
    # That is one native call, so only another thread can see it part-way.
    states = set()
    while worker.is_alive():
        states.add(int(np.count_nonzero(out[::10_000])))
    assert states - {0, 200}


def test_ctrl_c_interrupts_a_long_call():
    code = """
        import signal, numpy as np, truncnorm_gpu
        # A shell's background job, which these tests may be, starts with the signal ignored.
        signal.signal(signal.SIGINT, signal.default_int_handler)
        out = np.lib.stride_tricks.as_strided(np.empty(1000), (10**10, 1000), (0, 8))
        print("ready", flush=True)
        truncnorm_gpu.sample(out=out)
    """
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", textwrap.dedent(code)], **pipes) as process:
        try:
            process.stdout.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_importing_and_cpu_draws_load_no_driver():
    loaded = "any(name in open('/proc/self/maps').read() for name in ['libvulkan', 'libEGL'])"
    lines = child(f"""
        import truncnorm_gpu
        truncnorm_gpu.sample(size=100_000, dtype="f4")
        print({loaded})
        truncnorm_gpu.devices()
        print({loaded})
    """)
    assert lines.split() == ["False", "True"]


def test_a_forked_child_gets_a_result_or_an_error():
    lines = child("""
        import multiprocessing
        from truncnorm_gpu import sample
        def draw(backend):
            try:
                return sample(size=2_000_000, seed=1, dtype="f4", backend=backend).sum()
            except RuntimeError as error:
                return str(error)
        def in_child(backend):
            with multiprocessing.get_context("fork").Pool(1) as pool:
                return pool.apply_async(draw, [backend]).get(60)
        before = [in_child("cpu"), in_child("gpu")]
        print(before == [draw("cpu"), draw("gpu")])
        print(in_child("cpu") == in_child("auto") == before[0])
        print(in_child("gpu"))
    """).splitlines()
    assert lines[:2] == ["True", "True"]
    assert "does not survive fork" in lines[2]


def test_devices():
    cpu, *gpus = devices()
    assert cpu.backend == "cpu"
    assert gpus
    assert all(gpu.backend == "gpu" and gpu.name for gpu in gpus)


@pytest.mark.parametrize("backend", ["gpu", "auto"])
def test_check(backend):
    result = check(backend=backend, n=5000)
    assert result.passed and result
    lines = str(result).splitlines()
    assert lines[2].split() == ["group", "check", "result", "detail"]
    assert len(lines) > 100 and "checks passed" in lines[-1] and "f32, 5000 draws" in lines[0]
    with pytest.raises(ValueError, match="n must be from 1000"):
        check(backend, n=999)


def test_the_default_dtype_on_the_gpu():
    gpu, given = devices()[1], {"mean": MEANS, "lower": 0, "seed": 1}
    if not gpu.float64:
        with pytest.raises(ValueError, match=f"{re.escape(gpu.name)} .* f32 only"):
            sample(**given, backend="gpu")
        return
    draws = sample(**given, backend="gpu")
    np.testing.assert_allclose(draws, sample(**given), rtol=0, atol=1e-12)
    assert (truncnorm_gpu.dask.sample(**given, backend="gpu", chunks=7).compute() == draws).all()
    assert check("gpu", n=1000, dtype=float).passed


def test_check_refuses_a_device_that_is_no_frameworks():
    with pytest.raises(TypeError, match="JAX's or PyTorch's, not Device"):
        check(device=devices()[0])
    with pytest.raises(TypeError, match="not both"):
        check("cpu", device="cpu")
    with pytest.raises(ValueError, match="n must be from 1000"):
        check(device="cpu", n=5)
