"""Tests of the multivariate functions and distribution of truncnorm_gpu.torch."""

import pickle

import numpy as np
import pytest
import torch
import truncnorm_gpu
import vector_answers
from torch import func
from torch.autograd import forward_ad
from torch.distributions import biject_to
from torch.testing import assert_close
from torch.utils.checkpoint import checkpoint
from truncnorm_gpu import _likelihood
from truncnorm_gpu.torch import MultivariateTruncatedNormal, censored_logpdf, multivariate_logmass
from vector_answers import BOX, CENSORED, INF, PAIR, TAIL, assert_near, parameters, run_manual

MEAN, COV, LOWER, UPPER = parameters(torch.tensor(BOX))
MEANS = MEAN + torch.linspace(-1, 1, 3)[:, None]
X = torch.tensor([0.7, 0.1, 0.2, -1.0], dtype=torch.float64)


@pytest.fixture(autouse=True)
def fresh_compiler():
    torch.compiler.reset()


def logmass(mean=MEAN, cov=COV, lower=LOWER, upper=UPPER):
    return multivariate_logmass(mean, cov, lower, upper, points=256)


def gradients(function, *arguments):
    leaves = [it.clone().requires_grad_() for it in arguments]
    value = function(*leaves)
    return value.detach(), *torch.autograd.grad(value.sum(), leaves)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize(
    ("function", "law", "tolerance"),
    [
        (multivariate_logmass, BOX, 5e-3),
        (multivariate_logmass, TAIL, 5e-3),
        (multivariate_logmass, PAIR, 1e-5),
        (censored_logpdf, CENSORED, 1e-5),
    ],
)
def test_values_and_both_modes_of_gradient_match_an_integral(function, law, tolerance, dtype):
    def likelihood(law):
        return function(*parameters(law))

    given = torch.tensor(law, dtype=dtype)
    value, backward = gradients(likelihood, given)
    assert value.dtype == dtype
    for got in value, likelihood(given):
        assert abs(got - vector_answers.log_likelihood(law)) < tolerance / 5
    for slopes in backward, func.jacfwd(likelihood)(given):
        assert_near(slopes, vector_answers.gradient(law), tolerance)
        assert not slopes[given.isinf()].any()


def test_the_manuals_probit_reaches_the_maximum_likelihood():
    """Each standard error is under 0.045, so a false alarm has a probability below 1e-6."""
    names = run_manual("PyTorch")
    assert names["mean"].grad.abs().max() < 1e-3 and names["free"].grad.abs().max() < 1e-3
    assert names["mean"].tolist() == pytest.approx([0.5] * 3, abs=0.25)
    pairs = names["correlations"][[0, 0, 1], [1, 2, 2]]
    assert pairs.tolist() == pytest.approx([0.6] * 3, abs=0.25)


def test_gradcheck_on_broadcast_rectangles():
    def likelihood(mean, factor, lower, upper):
        return multivariate_logmass(mean, factor @ factor.mT, lower, upper)

    given = MEANS[:, :2], torch.stack([COV[:2, :2], COV[2:, 2:]])[:, None], X[3], X[:2]
    leaves = [it.clone().requires_grad_() for it in given]
    assert torch.autograd.gradcheck(
        likelihood,
        leaves,
        check_forward_ad=True,
        check_batched_grad=True,
        check_batched_forward_grad=True,
    )


def test_a_seed_gives_numpys_value_as_a_number_or_a_tensor():
    def seeded(seed):
        return multivariate_logmass(MEAN, COV, LOWER, UPPER, points=64, seed=seed)

    law, seeds = truncnorm_gpu.MultivariateTruncatedNormal(*parameters(BOX)), [5, 2**40 + 2**31]
    expected = [law.logmass(points=64, seed=it)[0] for it in seeds]
    for got in torch.stack([*map(seeded, seeds)]), func.vmap(seeded)(torch.tensor(seeds)):
        assert got.tolist() == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize(
    "run",
    [
        lambda: gradients(lambda mean: logmass(mean, COV.expand(3, 4, 4)), MEANS)[1],
        lambda: gradients(func.vmap(logmass, (1, None)), MEANS.T, COV)[1].T,
        lambda: func.vmap(func.grad(logmass), (0, None))(MEANS, COV),
        lambda: func.jacrev(logmass)(MEANS).sum(0),
    ],
    ids=["expanded", "grad of vmap", "vmap of grad", "jacrev"],
)
def test_a_batch_is_one_call_with_one_covariance(run, monkeypatch):
    expected = torch.stack([gradients(logmass, it)[1] for it in MEANS])
    shapes, real = [], _likelihood.value_and_gradient

    def spy(mean, cov, *bounds, **options):
        shapes.append((mean.shape, cov.shape))
        return real(mean, cov, *bounds, **options)

    monkeypatch.setattr(_likelihood, "value_and_gradient", spy)
    monkeypatch.delattr(_likelihood, "value")
    assert_close(run(), expected)
    assert shapes == [((3, 4), (1, 4, 4))]


def test_an_infinite_bound_may_have_an_infinite_tangent():
    with forward_ad.dual_level():
        slope = forward_ad.unpack_dual(logmass(upper=forward_ad.make_dual(UPPER, UPPER))).tangent
    assert_close(slope, gradients(lambda it: logmass(upper=it), UPPER)[1][1:3] @ UPPER[1:3])


def test_checkpoints_and_edits_of_the_result():
    def edited(*arguments):
        return checkpoint(logmass, *arguments, use_reentrant=False).add_(1) - 1

    assert_close(gradients(edited, MEANS, COV), gradients(logmass, MEANS, COV))


def test_other_dtypes_devices_and_sizes():
    cov = torch.tensor([[2, 1], [1, 2]])
    for given, dtype in (cov, torch.float32), (cov.bfloat16(), torch.bfloat16):
        assert_close(multivariate_logmass(0, given, 0), torch.tensor(np.log(1 / 3), dtype=dtype))
    assert multivariate_logmass(MEANS.to("meta"), COV.to("meta"), 0).shape == (3,)
    value, _, by_cov = gradients(logmass, MEANS[:0], COV)
    assert value.shape == (0,) and not by_cov.any()
    assert logmass(cov=torch.stack([COV, -COV])).isnan().tolist() == [False, True]


@pytest.mark.parametrize(
    ("changes", "error", "message"),
    [
        ({"mean": torch.zeros(3)}, ValueError, r"mean must have shape \(..., 4\)"),
        ({"cov": 1.0}, ValueError, r"cov must have shape \(..., 4, 4\)"),
        ({"mean": MEANS, "lower": MEANS[:2]}, ValueError, "do not broadcast"),
        ({"mean": [0.0] * 4}, TypeError, "real numbers, or tensors"),
        ({"points": 0}, ValueError, "points must be from 1"),
        ({"seed": -1}, ValueError, "seed must be from 0"),
    ],
)
def test_bad_arguments_are_refused(changes, error, message):
    with pytest.raises(error, match=message):
        censored_logpdf(**{"mean": MEAN, "cov": COV} | changes)


@pytest.mark.parametrize(
    "hessian",
    [
        lambda f: func.jacfwd(func.jacfwd(f)),
        lambda f: func.jacrev(func.jacfwd(f)),
        lambda f: func.jacrev(func.jacrev(f)),
        func.hessian,
        lambda f: lambda x: torch.autograd.functional.hessian(f, x),
    ],
)
def test_a_second_derivative_raises_with_advice(hessian):
    with pytest.raises(NotImplementedError, match=r"first derivatives.*standard errors"):
        hessian(lambda mean: logmass(mean) + mean @ mean)(MEAN)


def test_a_dtensor_keeps_the_sharding_of_its_rows(request):
    from torch.distributed.tensor import Replicate, Shard, distribute_tensor, init_device_mesh

    torch.distributed.init_process_group(
        "gloo", store=torch.distributed.HashStore(), rank=0, world_size=1
    )
    request.addfinalizer(torch.distributed.destroy_process_group)
    mesh = init_device_mesh("cpu", (1,))
    for given, placement in (Shard(0), Shard(0)), (Shard(1), Replicate()):
        value, by_mean = gradients(logmass, distribute_tensor(MEANS, mesh, [given]))
        assert value.placements == (placement,)
        assert_close((value.full_tensor(), by_mean.full_tensor()), gradients(logmass, MEANS))


def test_everything_compiles_whole():
    def everything(mean, cov):
        law = MultivariateTruncatedNormal(mean, cov, 0.0, points=64, validate_args=False)
        rows = func.vmap(func.grad(logmass))(mean.detach())
        return law.log_prob(law.sample((2,))) + logmass(mean, cov) + rows.sum()

    compiled = torch.compile(everything, backend="aot_eager", fullgraph=True)
    results = []
    for function in everything, compiled:
        torch.manual_seed(1)
        results.append(gradients(function, MEANS, COV))
    assert_close(*results)


def test_the_density_and_its_gradient_match_an_integral():
    def log_prob(law, x):
        return MultivariateTruncatedNormal(*parameters(law)).log_prob(x)

    value, by_law, by_x = gradients(log_prob, torch.tensor(BOX), X)
    assert abs(value - vector_answers.log_density(BOX, X.numpy())) < 1e-3
    observed = vector_answers.gradient(np.array([*BOX[:3], X.numpy(), X.numpy()]))
    assert_near(by_x, observed[3:].sum(0), 1e-6)
    assert_near(by_law, np.r_[observed[:3], np.zeros((2, 4))] - vector_answers.gradient(BOX), 5e-3)
    fixed = log_prob(torch.tensor(CENSORED), X)
    assert abs(fixed - vector_answers.log_density(CENSORED, X.numpy())) < 1e-9


def test_draws_and_moments_match_an_integral():
    law = MultivariateTruncatedNormal(MEAN.clone().requires_grad_(), COV, LOWER, UPPER).expand([4])
    torch.manual_seed(0)
    draws, again = law.sample((5000,)), law.sample((5000,))
    torch.manual_seed(0)
    assert torch.equal(law.sample((5000,)), draws) and not torch.equal(draws, again)
    vector_answers.judge_draws(BOX, draws.reshape(-1, 4).numpy())
    mean, variance = (torch.tensor(it).expand(4, 4) for it in vector_answers.moments(BOX))
    assert ((law.mean - mean).abs() < 0.01 * variance.sqrt()).all()
    assert_close(law.variance, variance, rtol=0.02, atol=0)
    with pytest.raises(NotImplementedError, match="have no derivatives"):
        law.mean.sum().backward()


@pytest.mark.parametrize(("randomness", "count"), [("same", 1), ("different", 3)])
def test_vmap_of_draws_follows_its_randomness(randomness, count):
    def draw(mean):
        return MultivariateTruncatedNormal(mean, COV, LOWER, UPPER).sample()

    assert len(func.vmap(draw, randomness=randomness)(MEAN.repeat(3, 1)).unique(dim=0)) == count


def test_each_form_of_the_matrix_survives_pickle():
    expected = MultivariateTruncatedNormal(MEAN, COV, LOWER, UPPER, points=64, seed=3).log_prob(X)
    for form in {"precision_matrix": COV.inverse()}, {"scale_tril": torch.linalg.cholesky(COV)}:
        law = MultivariateTruncatedNormal(MEAN, low=LOWER, high=UPPER, points=64, seed=3, **form)
        assert_close(pickle.loads(pickle.dumps(law.expand([2]))).log_prob(X), expected.expand(2))


def test_the_support_is_the_box():
    law = MultivariateTruncatedNormal(MEAN, COV, LOWER, UPPER, validate_args=False)
    onto = biject_to(law.support)
    assert law.support.check(onto(-9 * X)) and onto.log_abs_det_jacobian(X, onto(X)).shape == ()
    assert law.log_prob(-X) == -INF
    with pytest.raises(ValueError, match="support"):
        MultivariateTruncatedNormal(MEAN, COV, LOWER, UPPER, validate_args=True).log_prob(-X)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"loc": INF}, "loc must be finite"),
        ({"covariance_matrix": -COV}, "parameter covariance_matrix"),
        ({"covariance_matrix": None, "scale_tril": COV}, "parameter scale_tril"),
        ({"scale_tril": COV}, "exactly one"),
        ({"low": 1, "high": 0}, "low <= high"),
        ({"low": INF}, "low < inf"),
    ],
)
def test_validation(changes, message):
    with pytest.raises(ValueError, match=message):
        MultivariateTruncatedNormal(**{"covariance_matrix": COV} | changes, validate_args=True)
