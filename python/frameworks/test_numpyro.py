import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpy.testing import assert_allclose
from numpyro.distributions.transforms import biject_to
from numpyro.infer import MCMC, NUTS, SVI, Trace_ELBO
from truncnorm_gpu.numpyro import TruncatedNormal

KEY = jax.random.key(1)


def test_the_hard_cases_pass_with_finite_gradients(hard):
    def make(loc, scale, low, high):
        return TruncatedNormal(loc, scale, low=low, high=high)

    def total(*law):
        law = make(*law)
        draws = law.rsample(KEY, (20,))
        return (draws + law.log_prob(draws) + law.mean + law.variance + law.entropy()).sum()

    law = hard.columns.astype("f4")
    hard.judge(np.asarray(make(*law).sample(KEY, (100_000,))))
    assert np.isfinite(jax.jit(jax.grad(total, range(4)))(*law)).all()


@pytest.mark.parametrize("bounds", [{"low": 0.0}, {"high": 1.0}, {"low": 0.0, "high": 1.0}, {}])
def test_it_agrees_with_numpyros_own_where_that_is_right(bounds):
    ours, theirs = (
        it(np.array([0.0, 1]), 2.0, **bounds) for it in (TruncatedNormal, dist.TruncatedNormal)
    )
    ours = jax.jit(lambda law: law)(ours)
    for name in "log_prob", "icdf":
        assert_allclose(getattr(ours, name)(0.3), getattr(theirs, name)(0.3), rtol=1e-4)
    assert_allclose(ours.cdf(ours.icdf(0.3)), 0.3, rtol=1e-5)
    assert_allclose(ours.mean, theirs.mean, rtol=1e-4, atol=1e-7)
    assert_allclose(biject_to(ours.support)(0.7), biject_to(theirs.support)(0.7))
    assert ours.expand((3, 2)).to_event(1).sample(KEY, (4,)).shape == (4, 3, 2)


def test_the_guide_recovers_a_mean_twelve_sds_below_the_bound(run_guide):
    """Five posterior sds: a false alarm has probability 1e-6."""
    mcmc = run_guide("NumPyro")["mcmc"]
    means = mcmc.get_samples()["mean"]
    assert abs(means.mean() + 12) < 5 * means.std() < 1.1
    assert not mcmc.get_extra_fields()["diverging"].any()


def test_nuts_on_a_latent_site_in_a_far_tail():
    """The effective size is over 400, so this is five standard errors."""
    law = TruncatedNormal(-40.0, 1.0, low=0.0, high=np.inf)
    mcmc = MCMC(
        NUTS(lambda: numpyro.sample("x", law)), num_warmup=300, num_samples=3000, progress_bar=False
    )
    mcmc.run(KEY)
    assert_allclose(mcmc.get_samples()["x"].mean(), law.mean, rtol=0.25)


def test_svi_finds_a_posterior_that_is_in_its_family():
    def model():
        x = numpyro.sample("x", TruncatedNormal(0.0, 1.0, low=0.0))
        numpyro.sample("y", dist.Normal(x, 1.0), obs=1.0)

    def guide():
        scale = numpyro.param("scale", 2.0, constraint=dist.constraints.positive)
        numpyro.sample("x", TruncatedNormal(numpyro.param("loc", -1.0), scale, low=0.0))

    optimiser = numpyro.optim.Adam(lambda step: 0.05 / (1 + step / 300))
    fit = SVI(model, guide, optimiser, Trace_ELBO(200)).run(KEY, 3000, progress_bar=False)
    assert_allclose([fit.params["loc"], fit.params["scale"]], [0.5, 0.5**0.5], atol=0.05)


def test_bounds_of_every_kind_under_jit():
    def potential(low, high, x):
        def model():
            numpyro.sample("x", TruncatedNormal(0.0, 1.0, low=low, high=high))

        return numpyro.infer.util.potential_energy(model, (), {}, {"x": x})

    low, high = np.array([0, 0, -np.inf, -np.inf]), np.array([2, np.inf, 1, np.inf])
    x = np.array([0.3, -0.5, 0.7, 200.0])
    plain = [
        dist.TruncatedNormal(**it)
        for it in [{"low": 0.0, "high": 2.0}, {"low": 0.0}, {"high": 1.0}, {}]
    ]

    def expected(x):
        def model():
            for k, law in enumerate(plain):
                numpyro.sample(str(k), law)

        return numpyro.infer.util.potential_energy(model, (), {}, dict(zip("0123", x, strict=True)))

    got = jax.jit(jax.value_and_grad(potential, 2))(low, high, x)
    for ours, theirs in zip(got, jax.value_and_grad(expected)(x), strict=True):
        assert_allclose(ours, theirs, rtol=1e-5)
    onto = biject_to(TruncatedNormal(low=low, high=high).support)
    assert_allclose(jax.jit(lambda it: it.inv(it(x)))(onto), x, rtol=1e-5)


def test_a_law_that_vmap_returns_can_draw():
    laws = jax.vmap(lambda loc: TruncatedNormal(loc, low=0.0))(np.arange(3.0))
    assert laws.sample(KEY, (2,)).shape == (2, 3)
