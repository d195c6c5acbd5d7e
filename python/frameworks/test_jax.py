import jax
import jax.numpy as jnp
import numpy as np
import pytest
import truncnorm_gpu
from jax.test_util import check_grads
from numpy.testing import assert_allclose, assert_array_equal
from truncnorm_gpu.jax import _call, cdf, logmass, logpdf, ppf, sample

KEY = jax.random.key(7)
LAW = np.array([-1.0, 0.5, 9.0]), np.array([[0.7], [2.0]]), -0.25, 1.5


@pytest.fixture(params=["float32", "float64"])
def dtype(request):
    jax.config.update("jax_enable_x64", request.param == "float64")
    yield np.dtype(request.param)
    jax.config.update("jax_enable_x64", False)


@pytest.fixture(params=["foreign call", "callback"])
def route(request, monkeypatch):
    """The callback is what an accelerator takes."""
    monkeypatch.setattr(_call, "_IS_REGISTERED", request.param == "foreign call")
    jax.clear_caches()
    yield
    jax.clear_caches()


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
    for function in logpdf, cdf, ppf:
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
    for function in logpdf, cdf, ppf:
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


def test_a_second_derivative_raises():
    for second in jax.hessian, lambda f: jax.grad(jax.grad(f)), lambda f: jax.jacfwd(jax.jacfwd(f)):
        for function in (lambda x: logpdf(x, lower=0.0)), (lambda m: logpdf(1.0, m, lower=0.0)):
            with pytest.raises(NotImplementedError, match="only first derivatives of logpdf"):
                jax.jit(second(function))(1.0)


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
    with pytest.raises(TypeError, match="float32 or float64"):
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


def test_the_cpu_has_no_python_in_the_loop_and_other_platforms_call_back():
    traced = jax.jit(jax.grad(lambda mean: sample(KEY, mean, lower=0))).trace(1.0)
    text = traced.lower().as_text()
    assert text.count("custom_call @truncnorm_gpu") == 2 and "callback" not in text
    assert "pure_callback" in str(traced.jaxpr)


def test_results_come_back_on_their_device(route):
    device = jax.devices()[1]
    means = jax.device_put(jnp.zeros(3), device)
    assert sample(KEY, means).devices() == logpdf(means).devices() == {device}


def test_a_call_that_does_not_fit_the_handler_is_an_error():
    function = jax.ffi.ffi_call("truncnorm_gpu", jax.ShapeDtypeStruct((1,), np.float32))
    with pytest.raises(Exception, match="truncnorm_gpu: a buffer has XLA's type 11, and not 8"):
        function(1.0, 2.0).block_until_ready()


def test_the_guide(run_guide):
    """Five standard errors: a false alarm has probability 1e-6."""
    assert_allclose(run_guide("JAX")["fitted"], -1, atol=0.08)
