//! The lines that a Gibbs sweep moves along, where there are constraints. Before truncation, the
//! positions along them are independent standard normals.

use nalgebra::DMatrix;

use super::factor::{independent, rotation};
use super::parameters::Row;

/// A line that moves a constraint by less than this many of its sds is taken to leave it alone.
const PARALLEL: f64 = 1e-12;

/// The lines of one pattern's sweeps. Column k of each matrix is for line k. A line that an
/// equality forbids has zeros.
pub(crate) struct Directions {
    /// The weights of x - mean in the position along the line.
    pub positions: DMatrix<f64>,
    /// How a unit step moves x.
    pub moves: DMatrix<f64>,
    /// How a unit step moves each constraint.
    pub effects: DMatrix<f64>,
}

/// The indices of the row's constraints that have equal bounds.
pub(crate) fn equalities(row: &Row) -> impl Iterator<Item = usize> {
    (0..row.lower.len()).filter(|&i| row.is_equality(i))
}

impl Directions {
    pub fn new(row: &Row) -> Directions {
        let (loadings, equalities) = (row.loadings(), Vec::from_iter(equalities(row)));
        // Rotate the lines so that each of the first constraints is moved by as few as possible.
        let fixed = independent(&loadings, equalities.iter().copied()).len();
        let chosen = independent(&loadings, equalities.iter().copied().chain(0..loadings.ncols()));
        let mut turn = rotation(&loadings, &chosen).q();
        turn.columns_mut(0, fixed).fill(0.0);

        let mut effects = loadings.tr_mul(&turn);
        for (i, mut effects) in effects.row_iter_mut().enumerate() {
            let least = if row.is_equality(i) {
                f64::INFINITY
            } else {
                PARALLEL * loadings.column(i).norm()
            };
            effects.apply(|effect| *effect = if effect.abs() < least { 0.0 } else { *effect });
        }
        let (positions, moves) =
            (row.geometry.whitener().tr_mul(&turn), row.geometry.root.transpose().tr_mul(&turn));
        Directions { positions, moves, effects }
    }
}

/// Column `k` of a matrix.
pub(crate) fn column(matrix: &DMatrix<f64>, k: usize) -> &[f64] {
    &matrix.as_slice()[k * matrix.nrows()..][..matrix.nrows()]
}
