//! One law, with its parameters checked.

use rand::Rng;
use rand::distr::Distribution;

use crate::law::Family;
use crate::reference::Target;
use crate::{Method, Result};

/// The normal law N(mean, sd²) restricted to `[lower, upper]`.
///
/// It draws one value at a time from any [`rand::Rng`], and has the distribution functions, which
/// hold their relative accuracy in far tails and narrow intervals.
///
/// ```
/// use rand::{SeedableRng, distr::Distribution};
/// use truncnorm_gpu::TruncatedNormal;
///
/// let law = TruncatedNormal::new(-7.5, 1.0, 0.0, f64::INFINITY)?;
/// let x = law.sample(&mut rand_pcg::Pcg64::seed_from_u64(1));
/// assert!(x > 0.0);
/// assert!((law.quantile(law.cdf(x)) / x - 1.0).abs() < 1e-10);
/// # Ok::<(), truncnorm_gpu::Error>(())
/// ```
///
/// With one finite bound it follows V. Mazet, D. Brie and J. Idier, *Simulation of positive normal
/// variables using several proposal distributions* (2005). With two it follows V. Mazet,
/// *Simulation d'une distribution gaussienne tronquée sur un intervalle fini* (2012), which
/// describes N. Chopin's method.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TruncatedNormal {
    pub(crate) mean: f64,
    pub(crate) sd: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
    method: Method,
}

impl TruncatedNormal {
    /// The bounds are on the data's scale, and may be infinite. Equal bounds give a point mass
    /// there, and `sd == 0` gives one at the mean clamped to the bounds.
    ///
    /// # Errors
    /// For a NaN, an infinite `mean` or `sd`, `sd < 0`, `lower > upper`, `lower == +inf` or
    /// `upper == -inf`.
    pub fn new(mean: f64, sd: f64, lower: f64, upper: f64) -> Result<Self> {
        TruncatedNormal { mean, sd, lower, upper, method: Method::Auto }.with_method(Method::Auto)
    }

    /// The same law, drawn by `method`. Here [`Method::Auto`] is Mazet's for one finite bound and
    /// Chopin's for two.
    ///
    /// # Errors
    /// For [`Method::Mazet`] with two finite bounds.
    pub fn with_method(self, method: Method) -> Result<Self> {
        Family::TruncatedNormal.check(method, self.parameters())?;
        Ok(TruncatedNormal { method, ..self })
    }

    /// The mean, sd, lower and upper that it was made with.
    pub fn parameters(&self) -> [f64; 4] {
        [self.mean, self.sd, self.lower, self.upper]
    }

    /// The law of a row that has been checked.
    pub(crate) fn of_row([mean, sd, lower, upper]: [f64; 4], method: Method) -> Self {
        TruncatedNormal { mean, sd, lower, upper, method }
    }

    /// The point of greatest density.
    pub(crate) fn mode(&self) -> f64 {
        self.mean.clamp(self.lower, self.upper)
    }

    pub(crate) fn is_point(&self) -> bool {
        self.sd == 0.0 || self.lower == self.upper
    }

    /// The law as the reference sampler takes it.
    pub(crate) fn target(&self) -> Target {
        Target::new(self.parameters(), self.method)
    }
}

impl Distribution<f64> for TruncatedNormal {
    fn sample<R: Rng + ?Sized>(&self, rng: &mut R) -> f64 {
        self.target().sample(rng)
    }
}
