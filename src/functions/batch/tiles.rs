//! Evaluating a distribution function on SIMD lanes, one tile of elements at a time.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::definitions::Function;
use crate::Result;
use crate::simd::{Doubles, dispatch, outlined};
use crate::twin::shape::Shape;

pub(super) const LANES: usize = 8;
/// SIMD vectors in a tile: few enough that their shapes stay in cache.
const TILE: usize = 8;
/// A batch this short has tiles of one vector, since longer ones take more time to set up.
const SHORT: usize = 4 * LANES;

/// The mean, sd, lower and upper of one vector's elements, and then their points.
pub(super) type Inputs = [[f64; LANES]; 5];

/// One vector's results.
#[derive(Clone, Copy)]
pub(super) struct Results<const N: usize> {
    pub values: [[f64; LANES]; N],
    /// A bit for each element that the scalar code must redo.
    pub left: u64,
}

/// A run of elements. It hides their precision, so a function is compiled once for both.
pub(super) trait Task<const N: usize> {
    fn len(&self) -> usize;
    /// Loads the elements from `start` on. A single value is loaded only for the first tile.
    fn load(&self, start: usize, inputs: &mut [Inputs]);
    /// Stores the results of the elements from `start` on.
    fn store(&mut self, start: usize, results: &[Results<N>]) -> Result<()>;
}

/// Evaluates a task. If it has only `one_law`, that is set up once.
pub(super) fn run<F: Function<N>, const N: usize>(
    level: Level,
    one_law: bool,
    task: &mut dyn Task<N>,
) -> Result<()> {
    dispatch!(level, isa => match task.len() {
        ..=SHORT => outlined!(isa, in_tiles::<_, F, N, 1>(isa, one_law, task)),
        _ => outlined!(isa, in_tiles::<_, F, N, TILE>(isa, one_law, task)),
    })
}

#[inline(always)]
fn in_tiles<S: Simd, F: Function<N>, const N: usize, const VECTORS: usize>(
    isa: S,
    one_law: bool,
    task: &mut dyn Task<N>,
) -> Result<()> {
    let (len, zero) = (task.len(), Doubles::splat(isa, 0.0));
    let mut inputs = [[[0.0; LANES]; 5]; VECTORS];
    let (mut shapes, mut set_ups) = ([Shape::blank(zero); VECTORS], [zero; VECTORS]);
    let mut results = [Results { values: [[0.0; LANES]; N], left: 0 }; VECTORS];
    for start in (0..len).step_by(VECTORS * LANES) {
        let vectors = (len - start).div_ceil(LANES).min(VECTORS);
        let (inputs, results) = (&mut inputs[..vectors], &mut results[..vectors]);
        let laws = if one_law { 1 } else { vectors };
        let (shapes, set_ups) = (&mut shapes[..laws], &mut set_ups[..laws]);
        task.load(start, inputs);
        if start == 0 || !one_law {
            find_shapes(isa, inputs, shapes);
            set_up::<S, F, N>(isa, shapes, set_ups);
        }
        find_results::<S, F, N>(isa, inputs, shapes, set_ups, results);
        task.store(start, results)?;
    }
    Ok(())
}

/// Computes the [`Shape`] of each SIMD vector of laws in a tile.
#[inline(always)]
fn find_shapes<S: Simd>(isa: S, inputs: &[Inputs], shapes: &mut [Shape<S>]) {
    outlined!(isa, {
        for (slot, inputs) in shapes.iter_mut().zip(inputs) {
            let mut law = [Doubles::splat(isa, 0.0); 4];
            for (lanes, values) in law.iter_mut().zip(inputs) {
                *lanes = Doubles::load(isa, values, 0);
            }
            *slot = Shape::standardised(law);
        }
        // Short loops, so that the processor overlaps their iterations.
        for k in 0..2 {
            for shape in shapes.iter_mut() {
                shape.measure_end(k);
            }
        }
        for shape in shapes.iter_mut() {
            shape.add_up();
        }
    });
}

#[inline(always)]
fn set_up<S: Simd, F: Function<N>, const N: usize>(
    isa: S,
    shapes: &[Shape<S>],
    set_ups: &mut [Doubles<S>],
) {
    outlined!(isa, {
        for (set_up, shape) in set_ups.iter_mut().zip(shapes) {
            *set_up = F::set_up(shape);
        }
    });
}

/// Evaluates a tile, which has one shape for all its vectors or one for each.
#[inline(always)]
fn find_results<S: Simd, F: Function<N>, const N: usize>(
    isa: S,
    inputs: &[Inputs],
    shapes: &[Shape<S>],
    set_ups: &[Doubles<S>],
    results: &mut [Results<N>],
) {
    outlined!(isa, {
        for (v, (results, [.., points])) in results.iter_mut().zip(inputs).enumerate() {
            let own = v.min(shapes.len() - 1);
            let (values, holds) =
                F::lanes(&shapes[own], set_ups[own], Doubles::load(isa, points, 0));
            for (value, result) in values.iter().zip(&mut results.values) {
                value.store(result, 0);
            }
            results.left = (!(holds & shapes[own].is_ordinary)).to_bitmask();
        }
    });
}
