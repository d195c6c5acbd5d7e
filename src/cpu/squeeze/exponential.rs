//! The squeeze for the exponential proposal.

use fearless_simd::prelude::*;

use super::stages::{Singles, Squeeze, frame_of, only_where, random_of, store};
use crate::cpu::tile::{Flags, PerVector, TILE, Tile, per_vector};
use crate::law::batch::Batch;
use crate::simd::{Mask, Reals, Vector};
use crate::twin::random::{exponential, height_step, whole_exponential};
use crate::twin::regions::{Tangent, anchor, auto_takes_cells, tangent};

/// What the stages of the squeeze for exponentials hand to each other, for one tile.
pub(crate) struct ExponentialSqueeze<V: Vector> {
    anchors: PerVector<Reals<V>>,
    scales: PerVector<Reals<V>>,
    /// The frame's `a` and width.
    intervals: PerVector<[Reals<V>; 2]>,
    tangents: PerVector<Tangent<V>>,
    /// Filled in only if `any_cut`.
    cuts: PerVector<(Reals<V>, Reals<V>)>,
    any_cut: bool,
    exponentials: PerVector<Reals<V>>,
    singles: Singles,
}

impl<V: Vector> ExponentialSqueeze<V> {
    #[inline(always)]
    pub fn new(isa: V::Isa, batch: &Batch<V::Real>) -> Self {
        let zero = Reals::splat(isa, 0.0);
        ExponentialSqueeze {
            anchors: per_vector(zero),
            scales: per_vector(zero),
            intervals: per_vector([zero; 2]),
            tangents: per_vector(Tangent { spread: zero, contact: zero, reach: zero }),
            cuts: per_vector((zero, zero)),
            any_cut: false,
            exponentials: per_vector(zero),
            singles: Singles::of(batch),
        }
    }
}

impl<V: Vector> Squeeze<V> for ExponentialSqueeze<V> {
    #[inline(always)]
    fn singles(&mut self) -> &mut Singles {
        &mut self.singles
    }

    #[inline(always)]
    fn set_up<const OPEN: bool, const NORMAL: u8>(&mut self, isa: V::Isa, tile: Tile<V::Real>) {
        let everywhere = Mask::<V>::splat(isa, true);
        for v in tile.vectors::<V>() {
            let (frame, _) = frame_of::<V, OPEN, NORMAL>(isa, tile, v);
            let serves = frame.ordinary & !auto_takes_cells(&frame);
            self.anchors[v] = only_where(serves, anchor(&frame, everywhere).0);
            self.scales[v] = frame.scale;
            self.intervals[v] = [frame.a, frame.width];
        }
        let mut any_cut = !everywhere;
        for v in tile.vectors::<V>() {
            self.tangents[v] = tangent(self.intervals[v], everywhere);
            let serves = self.anchors[v].eq(self.anchors[v]);
            any_cut |= self.tangents[v].is_cut() & serves;
        }
        self.any_cut = any_cut.any_true();
        if self.any_cut {
            for v in tile.vectors::<V>() {
                self.cuts[v] = self.tangents[v].cut();
            }
        }
    }

    #[inline(always)]
    fn draw(
        &mut self,
        isa: V::Isa,
        tile: Tile<V::Real>,
        draws: &mut [V::Real; TILE],
        unaccepted: &mut Flags,
    ) {
        if self.any_cut {
            for v in tile.vectors::<V>() {
                self.exponentials[v] = exponential(&random_of(isa, tile, v), self.cuts[v]);
            }
        } else {
            for v in tile.vectors::<V>() {
                self.exponentials[v] = whole_exponential(&random_of(isa, tile, v));
            }
        }
        for v in tile.vectors::<V>() {
            let t = self.exponentials[v] * self.tangents[v].spread;
            let miss = t - self.tangents[v].contact;
            let height = random_of::<V>(isa, tile, v).rough_height_plus(miss * 0.5 * miss);
            let inside = store(isa, tile, v, self.anchors[v] + self.scales[v] * t, draws);
            // exp(-x) is more than 1 - x, and the last digits are left for rounding.
            unaccepted.set::<V>(v, !(inside & height.lt(0.99999 - height_step::<V>())));
        }
    }
}
