"""The distribution's values, derivatives and devices under PyTorch."""

import math
import pickle

import numpy as np
import pytest
import torch
import truncnorm_gpu
from torch.distributions import Independent, biject_to
from torch.testing import assert_close
from truncnorm_gpu import _native
from truncnorm_gpu.torch import TruncatedNormal, trunc_normal_

INF = math.inf


def parameters(dtype=torch.float64):
    law = [-1.0, 0.5, 9.0], [[0.7], [2.0]], -0.25, [1.5]
    return [torch.tensor(it, dtype=dtype, requires_grad=True) for it in law]


def everything(x, *given):
    law = TruncatedNormal(*given)
    return law.log_prob(x), law.cdf(x), law.icdf(x), law.mean, law.variance, law.entropy()


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_the_hard_cases_pass_with_finite_gradients(hard, dtype):
    given = [torch.tensor(it, dtype=dtype, requires_grad=True) for it in hard.columns]
    law = TruncatedNormal(*given)
    torch.manual_seed(1)
    hard.judge(law.sample((100_000,)).numpy())
    x = law.rsample((50,))
    for value in (
        x,
        law.log_prob(x),
        law.cdf(x),
        law.icdf(0.3),
        law.mean,
        law.variance,
        law.entropy(),
    ):
        assert value.dtype == dtype and value.isfinite().all()
        gradients = torch.autograd.grad(value.sum(), given, retain_graph=True)
        assert torch.stack(gradients).isfinite().all()


def test_values_are_the_librarys():
    given = parameters()
    ours = truncnorm_gpu.TruncatedNormal(*(it.detach().numpy() for it in given))
    expected = (
        ours.logpdf(0.25),
        ours.cdf(0.25),
        ours.ppf(0.25),
        ours.mean(),
        ours.var(),
        ours.entropy(),
    )
    for got, want in zip(everything(torch.tensor(0.25), *given), expected, strict=True):
        assert (got.detach().numpy() == want).all()


def test_gradcheck():
    x = torch.tensor([0.2, 0.5, 0.9], dtype=torch.float64, requires_grad=True)
    assert torch.autograd.gradcheck(everything, [x, *parameters()], check_forward_ad=True)

    # A draw's gradient equals that of the quantile at the draw's own probability.
    given = parameters()
    law = TruncatedNormal(*given)
    draws = law.rsample((4,))
    quantiles = law.icdf(law.cdf(draws).detach())
    assert_close(*(torch.autograd.grad(it.sum(), given) for it in (draws, quantiles)))
    assert not law.sample().requires_grad


def test_function_transforms():
    def density(loc):
        return TruncatedNormal(loc, 1.0, 0.0, validate_args=False).log_prob(torch.tensor(1.0))

    def draw(loc):
        return TruncatedNormal(loc, 1.0, 0.0, validate_args=False).rsample((5,))

    locs = torch.linspace(-2, 2, 6).reshape(2, 3)
    expected = 1 - TruncatedNormal(locs, 1.0, 0.0).mean
    assert_close(torch.vmap(torch.vmap(torch.func.grad(density), 0), 1, 1)(locs), expected)
    assert_close(torch.func.jvp(density, (locs,), (torch.ones(2, 3),))[1], expected)
    forward = torch.compile(lambda x: torch.func.jvp(density, (x,), (x**0,))[1], backend="eager")
    assert_close(forward(locs), expected)
    for randomness, distinct in ("same", 5), ("different", 15):
        assert len(torch.vmap(draw, randomness=randomness)(torch.zeros(3)).unique()) == distinct


def test_it_is_a_whole_distribution():
    law = TruncatedNormal(torch.zeros(3), 1, 0).expand((2, 3))
    assert law.batch_shape == law.mean.shape == law.mode.shape == law.stddev.shape == (2, 3)
    assert Independent(law, 1).log_prob(law.sample((5,))).shape == (5, 2)
    assert law.sample((0,)).shape == (0, 2, 3) and "low" in repr(law)
    assert TruncatedNormal().sample().shape == ()
    assert_close(pickle.loads(pickle.dumps(law)).mean, law.mean)

    torch.manual_seed(1)
    first, second = law.sample(), law.sample()
    torch.manual_seed(1)
    assert (law.sample() == first).all() and len(torch.cat([first, second]).unique()) == 12


def test_the_support_has_a_transform_for_bounds_of_every_kind():
    law = TruncatedNormal(0, 1, torch.tensor([0, 0, -INF, -INF]), torch.tensor([2, INF, 1, INF]))
    onto, x = biject_to(law.support), torch.tensor([0.3, -0.5, 0.7, 200], requires_grad=True)
    assert law.support.check(onto(x)).all()
    assert_close(onto.inv(onto(x)), x)
    (slopes,) = torch.autograd.grad(onto(x).sum(), x)
    assert_close(onto.log_abs_det_jacobian(x, onto(x)), slopes.abs().log())


def test_validation():
    for given in (0, -1), (0, 1, 2, 1), (0, 1, INF), (0, 1, math.nan):
        with pytest.raises(ValueError):
            TruncatedNormal(*given, validate_args=True)
        assert TruncatedNormal(*given, validate_args=False).sample().isnan()
    with pytest.raises(ValueError, match="support"):
        TruncatedNormal(0, 1, 0, validate_args=True).log_prob(torch.tensor(-1.0))
    clamped = torch.tensor([-5.0, 5.0]).clamp(-0.3, 0.3)

    def density(loc):
        return TruncatedNormal(loc, 1, -0.3, 0.3, validate_args=True).log_prob(clamped)

    assert torch.vmap(density)(torch.arange(3.0)).isfinite().all()
    with pytest.raises(TypeError, match=r"real numbers.* not list"):
        TruncatedNormal([0.0])


def test_it_compiles_whole():
    def loss(loc, scale, x):
        law = TruncatedNormal(loc, scale, 0.1, INF, validate_args=False)
        return (law.log_prob(x) + law.entropy()).sum(), law.rsample((1000,)), law.rsample((1000,))

    given, x = parameters(torch.float32)[:2], torch.tensor(0.5)
    compiled = torch.compile(loss, fullgraph=True)
    torch.manual_seed(1)
    (value, draws, more), (expected, _, _) = compiled(*given, x), loss(*given, x)
    assert_close(value, expected)
    gradients = torch.autograd.grad(value + draws.sum() * 0, given)
    assert_close(gradients, torch.autograd.grad(expected, given))
    assert draws.min() >= 0.1 and (draws != more).all() and (compiled(*given, x)[1] != draws).all()
    torch.manual_seed(1)
    assert (compiled(*given, x)[1] == draws).all()


def test_contiguous_and_expanded_tensors_are_not_copied(monkeypatch):
    calls, apply = [], _native.apply
    monkeypatch.setattr(_native, "apply", lambda *given: apply(*given) or calls.append(given))
    loc, x = torch.zeros(4, 50, requires_grad=True), torch.ones(4, 50)
    result = TruncatedNormal(loc, 1.0, 0.0).log_prob(x)
    ((_, _, operands, out),) = calls
    assert [it.ctypes.data for it in (*operands[:2], out)] == [
        it.data_ptr() for it in (x, loc, result)
    ]
    assert [it.size for it in operands[2:]] == [1, 1, 1]


@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float32])
def test_short_floats_stay_inside_the_bounds(dtype):
    torch.manual_seed(1)
    for low, high in (100.1, 102.4), (-0.11, -0.1):
        law = TruncatedNormal(torch.zeros(100_000, dtype=dtype), 1.0, low, high)
        for draws in (
            law.sample(),
            trunc_normal_(torch.empty(100_000, dtype=dtype), 0, 1, low, high),
        ):
            assert (
                draws.dtype == dtype and low <= draws.double().min() <= draws.double().max() <= high
            )
            assert law.log_prob(draws).isfinite().all()
    assert TruncatedNormal(torch.zeros(999, dtype=dtype), 6e4).sample().isfinite().all()


def test_trunc_normal_():
    """The mean may be off by five standard errors, so a false alarm has probability 1e-6."""
    weight = torch.nn.Parameter(torch.zeros(500, 200).T)
    version = weight._version
    assert trunc_normal_(weight, -7.5, a=0, b=INF) is weight and weight._version > version
    assert abs(weight.mean().item() - 0.12897) < 5 * 0.127 / math.sqrt(1e5)
    first, second = (
        trunc_normal_(torch.empty(9), generator=torch.Generator().manual_seed(1)) for _ in "12"
    )
    assert (first == second).all() and first.abs().max() <= 2
    with pytest.raises(ValueError, match="above upper"):
        trunc_normal_(first, a=3)
    assert (first == second).all() and trunc_normal_(torch.empty(3, device="meta")).is_meta


def test_tensors_elsewhere_go_through_the_host_and_come_back():
    """PyTorch's lazy device holds real values, and is not the CPU."""
    import torch._lazy.ts_backend

    torch._lazy.ts_backend.init()
    results = []
    for device in "cpu", "lazy":
        loc = torch.arange(3.0).to(device).requires_grad_()
        torch.manual_seed(1)
        draws = TruncatedNormal(loc, 1.0, 0.5, validate_args=False).rsample((2,))
        results += [[draws, *torch.autograd.grad(draws.sum(), loc), trunc_normal_(loc.detach())]]
        assert all(it.device.type == device for it in results[-1])
    assert_close(*results, check_device=False)
    assert TruncatedNormal(torch.zeros(3, device="meta"), validate_args=False).sample().is_meta


def test_the_guide(run_guide):
    names = run_guide("PyTorch")
    assert np.allclose(
        [names["loc"].item(), names["log_scale"].exp().item()], [0.5, 0.707], atol=0.05
    )
