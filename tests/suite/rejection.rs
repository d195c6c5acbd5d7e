//! The general accept-reject sampler.

use rand::SeedableRng;
use rand::distr::{Distribution, Uniform};
use rand_pcg::Pcg64;
use truncnorm_gpu::{Error, RejectionSampler};

use crate::common::{assert_fits, single};

type Ln = fn(f64) -> f64;

/// A sampler that proposes uniformly on [0, 2].
fn sampler(
    ln_target: Ln,
    ln_bound: f64,
) -> truncnorm_gpu::Result<RejectionSampler<Ln, Uniform<f64>, Ln>> {
    RejectionSampler::new(ln_target, Uniform::new(0.0, 2.0).unwrap(), (|_| 0.0) as Ln, ln_bound)
}

#[test]
fn it_draws_the_target_at_the_exact_acceptance() {
    let (bell, rng) = (sampler(|x| -x * x / 2.0, 0.0).unwrap(), &mut Pcg64::seed_from_u64(1));
    let draws: Vec<f64> = (0..100_000).map(|_| bell.sample(rng)).collect();
    assert_fits(single([0.0, 1.0, 0.0, 2.0]), &draws, "bell");
    // Five standard errors: a false alarm has probability 6e-7.
    assert!((bell.acceptance(rng, 1_000_000).unwrap() - 0.598_144).abs() < 0.002_45);
}

#[test]
fn it_reports_an_envelope_that_is_too_low() {
    let rng = &mut Pcg64::seed_from_u64(2);
    let low = sampler(|x| -x * x / 2.0, -0.01).unwrap();
    let Err(Error::EnvelopeTooLow { at, excess, .. }) = low.acceptance(rng, 1000) else {
        panic!("not reported")
    };
    assert!((excess - (0.01 - at * at / 2.0)).abs() < 1e-15 && excess > 0.0);
    for ln_target in [|_| f64::NAN, |_| f64::INFINITY] as [Ln; 2] {
        let broken = sampler(ln_target, 0.0).unwrap();
        assert!(matches!(broken.try_sample(rng, 10), Err(Error::EnvelopeTooLow { .. })));
        assert!(broken.sample(rng).is_nan());
    }
}

#[test]
fn it_gives_up_and_refuses_nonsense() {
    let (never, rng) = (sampler(|_| f64::NEG_INFINITY, 0.0).unwrap(), &mut Pcg64::seed_from_u64(3));
    assert!(matches!(
        never.try_sample(rng, 500),
        Err(Error::AttemptsExhausted { attempts: 500, .. })
    ));
    assert!(never.acceptance(rng, 0).is_err());
    assert!(sampler(|_| 0.0, f64::NAN).is_err());
}
