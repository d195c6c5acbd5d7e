"""Tests of truncnorm_gpu.jax on one device."""

import warnings

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import truncnorm_gpu
from jax.test_util import check_grads
from numpy.testing import assert_allclose, assert_array_equal
from truncnorm_gpu.jax import cdf, isf, logcdf, logmass, logpdf, logsf, pdf, ppf, sample, sf
from truncnorm_gpu.jax._lowering import enable_x64

KEY = jax.random.key(7)
LAW = np.array([-1.0, 0.5, 9.0]), np.array([[0.7], [2.0]]), -0.25, 1.5
OF_A_POINT = pdf, logpdf, cdf, logcdf, sf, logsf, ppf, isf


def test_the_hard_cases_pass_with_finite_gradients(hard, dtype):
    law = hard.columns.astype(dtype)
    draws = jax.jit(lambda *law: sample(KEY, *law, shape=(100_000, 26)))(*law)
    assert draws.dtype == dtype
    hard.judge(np.asarray(draws))
    x = draws[:50]
    for function in [
        lambda *law: sample(KEY, *law, shape=x.shape),
        lambda *law: logpdf(x, *law),
        lambda *law: cdf(x, *law),
        lambda *law: ppf(0.3, *law),
        lambda *law: isf(0.3, *law),
    ]:
        value, pull_back = jax.vjp(function, *law)
        assert np.isfinite(value).all() and np.isfinite(pull_back(jnp.ones_like(value))).all()
    # The last case's log mass is beyond the range of float32.
    held = law if dtype == np.float64 else law[:, :-1]
    value, pull_back = jax.vjp(logmass, *held)
    assert np.isfinite([value, *pull_back(jnp.ones_like(value))]).all()


def test_values_are_the_librarys(dtype, route):
    law = [np.asarray(it, dtype) for it in LAW]
    ours = truncnorm_gpu.TruncatedNormal(*law)
    for key in KEY, jax.random.PRNGKey(7):
        assert_array_equal(sample(key, *law), truncnorm_gpu.sample(*law, seed=7))
    for function in OF_A_POINT:
        expected = getattr(ours, function.__name__)(0.25).astype(dtype)
        assert_array_equal(jax.jit(function)(0.25, *law), expected, strict=True)
    assert_array_equal(logmass(*law), ours.logmass().astype(dtype))
    assert sample(KEY).shape == () and sample(KEY, shape=(0, 3)).shape == (0, 3)


@pytest.mark.parametrize("impl", ["threefry2x32", "rbg"])
def test_vmap_and_scan_equal_a_loop(route, impl):
    keys, means = jax.random.split(jax.random.key(1, impl=impl), 3), jnp.arange(8.0).reshape(4, 2)

    def draw(key, mean):
        return sample(key, mean, lower=0, shape=(5, 2))

    loop = np.array([[draw(key, mean) for mean in means] for key in keys])
    assert len(np.unique(loop)) == loop.size
    nested = jax.vmap(jax.vmap(draw, (None, 0)), (0, None))
    assert_array_equal(nested(keys, means), loop)
    swapped = jax.vmap(jax.vmap(draw, (0, None)), (None, 1), 1)
    assert_array_equal(jax.jit(swapped)(keys, means.T), loop)
    assert_array_equal(jax.lax.scan(lambda m, k: (m, draw(k, m)), means[1], keys)[1], loop[:, 1])
    assert_array_equal(jax.vmap(sample)(keys), [sample(key) for key in keys])
    slopes = jax.vmap(jax.grad(logpdf, 1), (0, None))(means[:, 0], 0.5)
    assert_allclose(slopes, means[:, 0] - 0.5)


@pytest.mark.parametrize("dtype", ["float64"], indirect=True)
def test_gradients_match_differences(dtype, route):
    for function in OF_A_POINT:
        check_grads(function, (np.array([0.2, 0.5, 0.9]), *LAW), order=1, eps=1e-6)
    check_grads(logmass, LAW, order=1, eps=1e-6)

    # A draw moves as the quantile at its own probability does.
    tangents = tuple(np.full_like(it, k + 1) for k, it in enumerate(LAW))
    draws, moves = jax.jvp(lambda *law: sample(KEY, *law), LAW, tangents)
    assert_allclose(moves, jax.jvp(lambda *law: ppf(cdf(draws, *LAW), *law), LAW, tangents)[1])

    def chain(mean):
        keys = jax.random.split(KEY, 3)
        return jax.lax.scan(lambda x, key: (sample(key, x), None), mean, keys)[0]

    assert jax.grad(chain)(2.0) == 1


def test_bad_parameters_give_nan_and_bad_calls_raise():
    sds = jnp.array([1, -1, 1.0])
    assert_array_equal(sample(KEY, 0, sds), sample(KEY, shape=3).at[1].set(np.nan))
    assert np.isnan(jax.grad(lambda sd: logpdf(0.0, 0, sd).sum())(sds)).tolist() == [0, 1, 0]
    assert jax.value_and_grad(logpdf, 1)(-1.0, 0.0, 1.0, 0.0) == (-np.inf, 0)
    assert jax.grad(cdf, 1)(-1.0, 0.0, 1.0, 0.0) == 0
    assert np.isfinite(jax.grad(lambda mean: ppf(jnp.array([0, 0.5, 1]), mean)[1])(0.3))
    assert sample(KEY, shape=np.int64(3)).shape == (3,)
    with pytest.raises(ValueError, match="do not broadcast"):
        sample(KEY, sds, shape=(1,))
    with pytest.raises(ValueError, match="one key"):
        sample(jax.random.split(KEY))
    with pytest.raises(TypeError, match="float32 or float64, not int"):
        sample(KEY, dtype=int)
    with pytest.raises(TypeError, match="real"):
        logpdf(1j)


def test_float32_draws_stay_inside_wider_bounds(dtype):
    for wrap in [float, *([jnp.asarray] if dtype == np.float64 else [])]:

        def draw(lower, wrap=wrap):
            return sample(KEY, 0, 1, wrap(lower), shape=100_000, dtype="float32")

        for draws in draw(100.1), jax.jit(lambda draw=draw: draw(100.1))():
            assert np.asarray(draws, float).min() >= 100.1
    assert sample(KEY, 0, 1, 0.1, 0.1, dtype="float32") == np.float32(0.1)
    assert jax.grad(lambda lower: sample(KEY, 0, 1, lower, dtype="float32"))(100.1) > 0.99


def test_the_cpu_has_no_python_in_the_loop_and_the_host_route_calls_back(monkeypatch):
    monkeypatch.setenv("TRUNCNORM_ROUTE", "host")
    traced = jax.jit(jax.grad(lambda mean: sample(KEY, mean, lower=0))).trace(1.0)
    text = traced.lower().as_text()
    assert text.count("custom_call @truncnorm_gpu") == 2 and "callback" not in text

    # JAX can lower a real callback only for a platform that is present.
    shapes = []

    def stand_in(callback, results, *arguments):
        shapes.extend(it.shape for it in results)
        return [jnp.zeros(it.shape, it.dtype) for it in results]

    monkeypatch.setattr(jax, "pure_callback", stand_in)
    assert "custom_call" not in traced.lower(lowering_platforms=("cuda",)).as_text()
    assert shapes == [(1,), (4,)]


def test_float64_reaches_the_host_on_another_thread(route):
    """The product is work enough for XLA to run the program outside the caller's thread."""
    with enable_x64(True):
        got = jax.jit(lambda eye: logpdf((eye @ eye)[0, 0] / 3))(np.eye(300))
        assert_allclose(got, -1 / 18 - np.log(2 * np.pi) / 2, rtol=1e-14)


def test_results_come_back_on_their_device(route):
    device = jax.devices()[1]
    means = jax.device_put(jnp.zeros(3), device)
    assert sample(KEY, means).devices() == logpdf(means).devices() == {device}


def test_the_handler_takes_keys_that_it_does_not_read():
    """Programs that were exported by a release pass keys to every function."""
    function = jax.ffi.ffi_call("truncnorm_gpu", jax.ShapeDtypeStruct((3, 1), np.float32))
    operands = np.float32([0.5, 1, 2]), *np.float32([[-1], [2], [0], [np.inf]])
    result = function(np.uint32(2), np.zeros(2, np.uint32), *operands)
    assert_array_equal(result[:, 0], logpdf(*operands))


@pytest.mark.parametrize(("count", "cause"), [(5, "keys"), (4, "malformed"), (9, "too many")])
def test_a_draw_with_the_wrong_arguments_is_an_error(count, cause):
    function = jax.ffi.ffi_call("truncnorm_gpu", jax.ShapeDtypeStruct((3, 1), np.float32))
    with pytest.raises(Exception, match=f"truncnorm_gpu: .*{cause}"):
        function(np.uint32(0), *np.ones((count, 3), np.float32)).block_until_ready()


def test_a_call_that_does_not_fit_the_handler_is_an_error():
    function = jax.ffi.ffi_call("truncnorm_gpu", jax.ShapeDtypeStruct((1,), np.float32))
    with pytest.raises(Exception, match="truncnorm_gpu: a buffer has XLA's type 11, and not 8"):
        function(1.0, 2.0).block_until_ready()


def test_gradients_hold_where_float32_cannot_tell_the_quantile_from_the_bound():
    """So far out, the distance from the bound is exponential with rate 10,000, to 1 part in 1e8."""
    by_q, by_mean = jax.grad(isf, (0, 1))(1e-3, 0.0, 1.0, 1e4)
    assert_allclose([by_q, by_mean], [-1e-4 / 1e-3, -np.log(1e-3) / 1e8], rtol=1e-6)
    by_q, by_mean = jax.grad(ppf, (0, 1))(0.75, 0.0, 1.0, 1e4)
    assert_allclose([by_q, by_mean], [1e-4 / 0.25, -np.log(0.25) / 1e8], rtol=1e-6)
    assert_allclose(jax.grad(logsf)(1e4, 0.0, 1.0, 0.0), -1e4, rtol=1e-6)
    assert_allclose(
        jax.grad(logcdf, 1)(-1e4, 0.0, 1.0, -np.inf, 0.0), np.sqrt(2 / np.pi) - 1e4, rtol=1e-6
    )


@pytest.mark.parametrize("half", [jnp.float16, jnp.bfloat16])
def test_half_precision_draws_are_rounded_and_stay_inside(half):
    def draws(mean, sd, lower, upper, dtype=half):
        return jax.jit(lambda mean: sample(KEY, mean, sd, lower, upper, 2000, dtype))(mean)

    for sd in 1.0, 1e-6:
        law = 0.0, sd, -np.inf, np.inf
        assert_array_equal(draws(*law), np.asarray(draws(*law, "f4")).astype(half), strict=True)
    for law in (-7.5, 1, 100.1, 103), (9, 1, -0.7, -0.3), (-1, 1e-4, 1e-9, 1), (0, 1e6, 0, np.inf):
        wide = np.asarray(draws(*law), float)
        assert law[2] <= wide.min() and wide.max() <= law[3] and np.isfinite(wide).all()
    assert (draws(0, 1, 0.1, 0.1) == half(0.1)).all() and jnp.isnan(draws(0, -1, 0, 1)).all()
    slopes = [jax.jacfwd(draws)(-7.5, 1, 100.1, 103, it) for it in (half, "f4")]
    assert_array_equal(slopes[0], slopes[1].astype(half))
    assert sample(KEY, half(0)).dtype == np.float32


def test_float64_that_is_disabled_gives_a_warning():
    with pytest.warns(UserWarning, match="float64"):
        assert sample(KEY, dtype=np.float64).dtype == np.float32
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert sample(KEY, np.zeros(2), dtype=float).dtype == np.float32


@pytest.mark.parametrize("impl", ["rbg", "unsafe_rbg", "philox2x32", "philox4x32", "threefry4x32"])
def test_every_kind_of_key_draws(impl):
    try:
        key = jax.random.key(1, impl=impl)
    except ValueError:
        pytest.skip(f"this JAX has no {impl}")
    keys = jax.random.split(key, 3)
    draws = jax.vmap(sample)(keys)
    assert len(np.unique(draws)) == 3 and np.isfinite(draws).all() and draws[2] == sample(keys[2])


def test_keys_give_the_values_of_the_first_release():
    draws = [sample(jax.random.key(3, impl=it), -7.5, lower=0.7) for it in ("threefry2x32", "rbg")]
    assert [float(it).hex() for it in draws] == ["0x1.ab1be00000000p-1", "0x1.8115040000000p-1"]


def test_a_keys_words_are_the_seed(dtype):
    law = [dtype.type(it) for it in (-7.5, 1, 0.7, np.inf)]
    expected = truncnorm_gpu.sample(*law, size=99, seed=2**32 + 3, dtype=dtype)
    assert_array_equal(sample(jax.random.wrap_key_data(np.uint32([1, 3])), *law, 99), expected)
    is_whole = (sample(jax.random.key(2**32 + 3), *law, 99) == expected).all()
    assert is_whole == (dtype == np.float64)


@pytest.mark.parametrize("wrap", [lambda function: function, jax.jit])
def test_a_reused_key_is_detected(wrap):
    # Some versions of JAX skip the check for any function that they compiled without it.
    jax.clear_caches()
    with jax.debug_key_reuse(True):
        for first, second in (sample, sample), (sample, jax.random.normal):
            with pytest.raises(jax.errors.KeyReuseError):
                wrap(lambda key, f=first, g=second: f(key) + g(key))(jax.random.key(0))
        assert (
            wrap(lambda key: jax.vmap(sample)(jax.random.split(key)))(jax.random.key(0)).size == 2
        )


def test_jaxs_strict_and_debugging_modes_find_nothing():
    def slope():
        return jax.grad(lambda mean: logsf(sample(KEY, mean, shape=(2, 3)), mean).sum())(
            np.float32(1)
        )

    expected = slope()
    with (
        jax.disable_jit(),
        jax.debug_nans(True),
        jax.numpy_rank_promotion("raise"),
        jax.numpy_dtype_promotion("strict"),
    ):
        assert_allclose(slope(), expected, atol=1e-6)


def test_an_export_for_the_cpu_takes_any_length(export):
    def slope(means):
        return jax.grad(lambda means: sample(KEY, means, lower=0).sum())(means)

    means = jax.ShapeDtypeStruct(jax.export.symbolic_shape("n"), np.float32)
    exported = export(slope, means)
    assert_array_equal(exported.call(jnp.arange(5.0)), slope(jnp.arange(5.0)))


def test_the_guide(run_guide):
    """Five standard errors: a false alarm has probability 1e-6."""
    assert_allclose(run_guide("JAX")["fitted"], -1, atol=0.08)
