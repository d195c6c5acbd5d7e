//! Storage for many multivariate vectors, coordinate by coordinate, so that each SIMD lane has one
//! vector.

use std::ops::Range;

use fearless_simd::{Level, Simd};

use crate::simd::{Doubles, dispatch};

/// A column for each coordinate, with a slot in it for each vector.
pub(crate) struct Columns<T> {
    values: Vec<T>,
    slots: usize,
}

impl<T: Copy + Default> Columns<T> {
    pub fn new(columns: usize, slots: usize) -> Self {
        Columns { values: vec![T::default(); columns * slots], slots }
    }
}

impl<T> Columns<T> {
    /// The first `N` columns, each by itself.
    #[inline(always)]
    pub fn split<const N: usize>(&mut self) -> [&mut [T]; N] {
        let mut columns = self.values.chunks_exact_mut(self.slots);
        std::array::from_fn(|_| columns.next().unwrap_or_default())
    }
}

impl<T> std::ops::Index<usize> for Columns<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, k: usize) -> &[T] {
        &self.values[k * self.slots..][..self.slots]
    }
}

impl<T> std::ops::IndexMut<usize> for Columns<T> {
    #[inline(always)]
    fn index_mut(&mut self, k: usize) -> &mut [T] {
        &mut self.values[k * self.slots..][..self.slots]
    }
}

/// As many slots as keep this many columns in the second-level cache. The count is a whole number
/// of SIMD vectors.
pub(crate) fn slots_for(columns: usize) -> usize {
    ((1 << 15) / columns).clamp(32, 256) / 32 * 32
}

/// The runs of neighbouring slots whose items are the same object, by address.
pub(crate) fn runs<'a, T>(things: impl Iterator<Item = &'a T>) -> Vec<(Range<usize>, &'a T)> {
    let mut runs: Vec<(Range<usize>, &T)> = Vec::new();
    for (slot, thing) in things.enumerate() {
        match runs.last_mut() {
            Some((range, last)) if std::ptr::eq(*last, thing) => range.end += 1,
            _ => runs.push((slot..slot + 1, thing)),
        }
    }
    runs
}

impl Columns<f64> {
    /// Sets `out`, in these slots, to the weighted sum of the first `weights.len()` columns. A
    /// slot's terms are added in one order, whatever its neighbours.
    pub fn combine(&self, level: Level, weights: &[f64], slots: Range<usize>, out: &mut [f64]) {
        dispatch!(level, _isa => {
            let rest = self.combine_by::<32>(weights, slots, out);
            let rest = self.combine_by::<4>(weights, rest, out);
            self.combine_by::<1>(weights, rest, out);
        });
    }

    /// Adds to each of the `sums` the dot product of that column with `values`, whose length is a
    /// multiple of 16.
    #[inline(always)]
    pub fn add_dots<S: Simd>(&self, isa: S, values: &[f64], sums: &mut [f64]) {
        for (k, sum) in sums.iter_mut().enumerate() {
            let mut totals = [Doubles::splat(isa, 0.0); 2];
            for (x, y) in self[k].as_chunks::<16>().0.iter().zip(values.as_chunks::<16>().0) {
                for (v, total) in totals.iter_mut().enumerate() {
                    *total = *total + Doubles::load(isa, x, v) * Doubles::load(isa, y, v);
                }
            }
            *sum += (totals[0] + totals[1]).sum();
        }
    }

    /// Combines `N` slots at a time, and returns the slots that are left.
    #[inline(always)]
    fn combine_by<const N: usize>(
        &self,
        weights: &[f64],
        mut slots: Range<usize>,
        out: &mut [f64],
    ) -> Range<usize> {
        while slots.len() >= N {
            let mut sums = [0.0; N];
            for (k, weight) in weights.iter().enumerate() {
                for (sum, value) in
                    sums.iter_mut().zip(&self.values[k * self.slots + slots.start..][..N])
                {
                    *sum += weight * value;
                }
            }
            out[slots.start..][..N].copy_from_slice(&sums);
            slots.start += N;
        }
        slots
    }
}
