//! The Cholesky factor of the constraints' covariance, in a chosen order: each constraint is a
//! function of one more independent normal than the last.

use nalgebra::{DMatrix, DVector, Dyn, QR};

use super::parameters::Row;

/// A constraint depends on others if they leave less than this share of its sd.
const DEPENDENT: f64 = 1e-11;

/// Constraint `order[k]`, less its mean, is `scales[k]` (z[k] + row(k) · z). There are d normals z.
/// Those past the last constraint are free, and have rows of zeros.
pub(crate) struct Factor {
    pub order: Vec<usize>,
    pub scales: Vec<f64>,
    /// The rows one after another: N, a strict lower triangle.
    pub rows: Vec<f64>,
    /// The lower triangle of S = (I + N) (I + N)', with its diagonal.
    pub products: Vec<f64>,
    /// With constraints, column i holds the weights of z in x[i] - mean[i].
    pub map: Option<DMatrix<f64>>,
}

/// Where row `k` of a strict lower triangle starts.
pub(crate) fn triangle(k: usize) -> usize {
    k * k.saturating_sub(1) / 2
}

/// The `candidates` whose loadings are linearly independent of the candidates before them.
pub(crate) fn independent(
    loadings: &DMatrix<f64>,
    candidates: impl Iterator<Item = usize>,
) -> Vec<usize> {
    let mut basis: Vec<DVector<f64>> = Vec::new();
    let is_new = |&i: &usize| {
        let mut rest = loadings.column(i).normalize();
        // Two passes of Gram-Schmidt make it orthogonal to within rounding.
        for unit in basis.iter().chain(&basis) {
            rest.axpy(-unit.dot(&rest), unit, 1.0);
        }
        let is_new = rest.norm() > DEPENDENT;
        basis.extend(is_new.then(|| rest.normalize()));
        is_new
    };
    candidates.filter(is_new).collect()
}

/// The QR decomposition of a d by d matrix whose first columns are the `chosen` loadings. The
/// diagonal of R is not negative.
pub(crate) fn rotation(loadings: &DMatrix<f64>, chosen: &[usize]) -> QR<f64, Dyn, Dyn> {
    // Further columns, whatever they are, complete the basis.
    let mut square = DMatrix::zeros(loadings.nrows(), loadings.nrows());
    for (mut column, &i) in square.column_iter_mut().zip(chosen) {
        column.copy_from(&loadings.column(i));
    }
    square.qr()
}

impl Factor {
    /// Factors the row's constraints in this `order`. They must be linearly independent.
    pub fn new(row: &Row, order: Vec<usize>) -> Factor {
        let (d, m, root) = (row.mean.len(), order.len(), &row.geometry.root);
        let is_factored =
            row.constraints.is_none() && !row.geometry.is_precision && order.is_sorted();
        let (upper, map) = if is_factored {
            (row.loadings(), None)
        } else {
            let turn = rotation(&row.loadings(), &order);
            let map = row.constraints.map(|_| turn.q().tr_mul(&root.transpose()));
            (turn.unpack_r(), map)
        };
        let scales = Vec::from_iter((0..d).map(|k| if k < m { upper[(k, k)] } else { 1.0 }));
        // Column k is row k of I + N.
        let mut unit = DMatrix::identity(d, d);
        for (k, scale) in scales[..m].iter().enumerate() {
            (0..=k).for_each(|j| unit[(j, k)] = upper[(j, k)] / scale);
        }
        let head = |k: usize, len: usize| &unit.as_slice()[k * d..][..len];
        let (mut rows, mut products) = (Vec::new(), Vec::with_capacity(triangle(d + 1)));
        for k in 0..d {
            rows.extend(head(k, k));
            products.extend((0..=k).map(|j| dot(head(j, j + 1), head(k, j + 1))));
        }
        Factor { order, scales, rows, products, map }
    }

    /// Row `k` of N: the weights of the earlier normals in constraint `order[k]`.
    pub fn row(&self, k: usize) -> &[f64] {
        &self.rows[triangle(k)..][..k]
    }
}

/// A dot product with the bits of nalgebra's, which is not inlined and so cannot use wide vectors.
#[inline(always)]
pub(super) fn dot(x: &[f64], y: &[f64]) -> f64 {
    let ((xs, x_rest), (ys, y_rest), mut sums) = (x.as_chunks::<8>(), y.as_chunks::<8>(), [0.0; 8]);
    for (x, y) in xs.iter().zip(ys) {
        for lane in 0..8 {
            sums[lane] += x[lane] * y[lane];
        }
    }
    let sum = (0..4).fold(0.0, |sum, lane| sum + (sums[lane] + sums[lane + 4]));
    x_rest.iter().zip(y_rest).fold(sum, |sum, (x, y)| sum + x * y)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_dot_product_rounds_as_nalgebras_does() {
        for len in 0..40 {
            let [x, y] = [1.0, 2.0].map(|k| DVector::from_fn(len, |i, _| (k + i as f64).tan()));
            assert_eq!(dot(x.as_slice(), y.as_slice()), x.dot(&y), "{len}");
        }
    }
}
