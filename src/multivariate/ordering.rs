//! The order in which exact draws take the constraints, where the given one accepts too seldom.

use fearless_simd::Level;

use super::factor::dot;
use super::parameters::Row;
use crate::simd::dispatch;
use crate::{Law, TruncatedNormal};

/// Far more than the relative difference between the two ways to compute a log mass.
const MARGIN: f64 = 1e-6;

/// The constraints that have no place in the order yet, given those that have.
struct Unplaced {
    indices: Vec<usize>,
    /// The mean, sd, lower bound and upper bound of each.
    laws: [Vec<f64>; 4],
}

/// The order that takes the least probable constraint next, with each before it at its mean.
pub(super) fn least_probable_first(row: &Row) -> Vec<usize> {
    // Column i is the part of constraint i that is independent of those placed so far.
    let mut rests = row.loadings();
    let (d, m) = rests.shape();
    let means = (0..m).map(|i| row.value(i, row.mean)).collect();
    let sds = rests.column_iter().map(|rest| rest.norm()).collect();
    let laws = [means, sds, row.lower.to_vec(), row.upper.to_vec()];
    let (mut left, mut order) = (Unplaced { indices: (0..m).collect(), laws }, Vec::new());
    while let Some((next, law)) = left.take_least_probable() {
        let [mean, sd, ..] = law.parameters();
        let (unit, z) = (rests.column(next) / sd, (law.mean() - mean) / sd);
        let (unit, [means, sds, ..]) = (unit.as_slice(), &mut left.laws);
        dispatch!(Level::new(), _isa => {
            for ((&i, mean), sd) in left.indices.iter().zip(means).zip(sds) {
                let rest = &mut rests.as_mut_slice()[i * d..][..d];
                let share = dot(unit, rest);
                for (entry, along) in rest.iter_mut().zip(unit) {
                    *entry -= share * along;
                }
                (*mean, *sd) = (*mean + share * z, dot(rest, rest).sqrt());
            }
        });
        order.push(next);
    }
    // Constraints whose conditional distributions overflowed go last.
    order.extend(left.indices);
    order
}

impl Unplaced {
    /// Removes the least probable valid constraint, and returns its index and its distribution.
    ///
    /// The scalar `ln_mass` decides, since the draws depend on how it breaks a near tie. The faster
    /// one for batches only rules out those that are not close.
    fn take_least_probable(&mut self) -> Option<(usize, TruncatedNormal)> {
        let ([mean, sd, lower, upper], mut rough) = (&self.laws, vec![0.0; self.indices.len()]);
        if Law::truncated_normal(mean, sd, lower, upper).ln_mass(&mut rough).is_err() {
            // With an invalid one among them, none is ruled out.
            rough.fill(0.0);
        }
        let least = rough.iter().copied().fold(0.0, f64::min);
        // Equal bounds have a log mass of -∞, which no margin can be added to.
        let is_ruled_out =
            |at: usize| least.is_finite() && rough[at] > least + MARGIN * (1.0 - least);
        let laws = (0..rough.len()).filter(|&at| !is_ruled_out(at)).filter_map(|at| {
            let law = TruncatedNormal::new(mean[at], sd[at], lower[at], upper[at]).ok()?;
            Some((law.ln_mass(), at, law))
        });
        let (_, at, law) = laws.min_by(|x, y| x.0.total_cmp(&y.0))?;
        self.laws.iter_mut().for_each(|column| _ = column.remove(at));
        Some((self.indices.remove(at), law))
    }
}
