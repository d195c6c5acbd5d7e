//! Chopin's method as Mazet's 2012 report prints it, with each misprint behind a switch.

use rand::{Rng, RngExt};
use truncnorm_gpu::unstable::Cells;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Misprint {
    /// A rejection in the tail picks a new region.
    TailRestarts,
    /// The last cell comes from the grid alone.
    LastCellFromGrid,
    /// Edge cells use one uniform for position and height.
    SharedUniform,
    /// The quick accept uses the height's uniform as the position, unscaled.
    UnscaledQuickAccept,
}

fn density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt()
}

/// N(0, 1) on [a, b], for an interval that the table serves.
pub fn draw(misprint: Option<Misprint>, a: f64, b: f64, rng: &mut impl Rng) -> f64 {
    let has = |one| misprint == Some(one);
    let (cells, edges) = (Cells::published(), Cells::published().edges());
    let step = cells.area() / density(0.0);
    let first = cells.containing(a);
    let last = cells.containing(if has(Misprint::LastCellFromGrid) {
        (b / step).floor() * step
    } else {
        b
    });
    loop {
        let k = rng.random_range(first..=last);
        let (u, v): (f64, f64) = (rng.random(), rng.random());
        let candidate = if let Some(&right) = edges.get(k) {
            let (left, width) = (edges[k - 1], right - edges[k - 1]);
            let height = u * cells.area() / width;
            let is_edge = k <= first + 1 || k + 1 >= last;
            let is_quick = !is_edge && height < density(left).min(density(right));
            let reuses = is_edge && has(Misprint::SharedUniform)
                || is_quick && has(Misprint::UnscaledQuickAccept);
            let z = left + width * if reuses { u } else { v };
            (height < density(z)).then_some(z)
        } else {
            let start = edges[k - 1];
            let mut attempts = std::iter::repeat_with(|| {
                let t = -(1.0 - rng.random::<f64>()).ln() / start;
                (rng.random::<f64>() < (-t * t / 2.0).exp()).then_some(start + t)
            });
            if has(Misprint::TailRestarts) {
                attempts.next().flatten()
            } else {
                attempts.flatten().next()
            }
        };
        if let Some(z) = candidate.filter(|z| (a..=b).contains(z)) {
            return z;
        }
    }
}
