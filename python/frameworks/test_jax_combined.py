"""The log density and its gradient share one native call, in a program that uses both."""

import re

import jax
import numpy as np
import pytest
from jax.sharding import AxisType, NamedSharding
from jax.sharding import PartitionSpec as P
from numpy.testing import assert_allclose, assert_array_equal
from test_jax_sharding import X, assert_moves_no_data, mesh_of, shard_map, use_mesh
from truncnorm_gpu import _frameworks
from truncnorm_gpu.jax import logpdf
from truncnorm_gpu.jax._lowering import enable_x64


def likelihood(mean):
    return logpdf(X, mean, 0.7, 0).sum()


def value_and_slope(x):
    # These ones have the sharding of `x`, in every version of JAX.
    return jax.jvp(lambda mean: logpdf(0.5, mean, 0.7, 0), [x], [0 * x + 1])


def expected(x):
    operands = [np.asarray(it, x.dtype) for it in (0.5, x, 0.7, 0, np.inf)]
    values, slopes = (
        _frameworks.apply(name, (0, 0), operands, x.shape) for name in ("logpdf", "logpdf_gradient")
    )
    return values[..., 0], slopes[..., 1]


@pytest.mark.parametrize(
    ("function", "widths"),
    [
        (jax.value_and_grad(likelihood), [6]),
        (jax.grad(likelihood), [5]),
        (lambda mean: jax.value_and_grad(likelihood)(mean)[0], [1]),
        (lambda mean: (jax.value_and_grad(likelihood)(mean), mean)[1], []),
        (lambda mean: jax.vmap(jax.value_and_grad(likelihood))(mean * X[0]), [6]),
        (lambda mean: jax.lax.map(jax.grad(likelihood), mean * X[0]), [5]),
        (jax.hessian(likelihood), [25]),
    ],
)
def test_a_program_computes_only_what_it_uses(function, widths):
    text = jax.jit(function).lower(0.25).compile().as_text()
    assert list(map(int, re.findall(r"(\d+)\]\S* custom-call\(", text))) == widths


def test_both_results_are_those_of_separate_calls(dtype, route):
    x = X.astype(dtype)
    for function in value_and_slope, jax.jit(value_and_slope), jax.vmap(value_and_slope, 1, 1):
        assert_array_equal(function(x), expected(x), strict=True)
    with jax.disable_jit():
        assert_array_equal(value_and_slope(x), expected(x), strict=True)


@pytest.mark.skipif(jax.__version_info__ < (0, 10), reason="JAX's own operations may not survive")
def test_float64_survives_a_lowering_outside_the_block_that_enabled_it():
    x = X.astype(np.float64)
    with enable_x64(True):
        traced = jax.jit(value_and_slope).trace(x)
    assert "f32" not in traced.lower().as_text()


def test_the_device_route_gives_both_results(monkeypatch):
    monkeypatch.setenv("TRUNCNORM_ROUTE", "device")
    lowered = jax.jit(lambda x: value_and_slope(x)).lower(X)
    assert "custom_call" not in lowered.as_text()
    assert_allclose(lowered.compile()(X), expected(X), rtol=1e-5, atol=1e-6)


@pytest.mark.parametrize("kind", [AxisType.Auto, AxisType.Explicit])
def test_both_results_stay_sharded(kind):
    mesh, spec = mesh_of(kind), P("a", "b")
    x = jax.device_put(X, NamedSharding(mesh, spec))
    mapped = shard_map(value_and_slope, mesh=mesh, in_specs=spec, out_specs=(spec, spec))
    for function in value_and_slope, mapped:
        with use_mesh(mesh):
            assert_moves_no_data(function, x)
            got = jax.jit(function)(x)
        assert all(it.sharding.is_equivalent_to(x.sharding, 2) for it in got)
        assert_array_equal(got, expected(X))


def test_an_exported_program_gives_both_results(export):
    assert_array_equal(export(value_and_slope, X).call(X), expected(X))
