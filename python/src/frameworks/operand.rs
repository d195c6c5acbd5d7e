//! Borrowed arrays in C order, and their broadcasting by NumPy's rules.

use std::borrow::Cow;

use numpy::ndarray::ArrayViewD;

/// An array that a framework owns.
#[derive(Clone, Copy)]
pub struct Operand<'a, T> {
    pub shape: &'a [usize],
    pub values: &'a [T],
}

impl<'a, T: Copy> Operand<'a, T> {
    /// Whether the array has one value, or one for each element of `shape`, as it stands.
    pub fn fills(&self, shape: &[usize]) -> bool {
        self.values.len() == 1 || self.shape.iter().eq(shape)
    }

    /// Returns one value, or one for each element of `shape`. It copies only an array that is
    /// broadcast along some of its axes, and refuses one that does not broadcast to `shape`.
    pub fn spread(self, shape: &[usize]) -> Result<Cow<'a, [T]>, String> {
        if self.fills(shape) {
            return Ok(Cow::Borrowed(self.values));
        }
        let view =
            ArrayViewD::from_shape(self.shape, self.values).map_err(|error| error.to_string())?;
        let spread = view
            .broadcast(shape)
            .ok_or_else(|| format!("{:?} does not broadcast to {shape:?}", self.shape))?;
        if spread.len() == self.values.len() {
            return Ok(Cow::Borrowed(self.values));
        }
        let mut values = Vec::new();
        values.try_reserve_exact(spread.len()).map_err(|error| error.to_string())?;
        spread.iter().for_each(|&value| values.push(value));
        Ok(Cow::Owned(values))
    }
}
