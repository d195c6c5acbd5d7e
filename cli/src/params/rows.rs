//! What the reader of each format takes and gives.

use anyhow::Result;

use super::chunk::Chunk;

pub const FIELDS: [&str; 4] = ["mean", "sd", "lower", "upper"];
pub const DEFAULTS: [f64; 4] = [0.0, 1.0, f64::NEG_INFINITY, f64::INFINITY];

/// The flags `--mean`, `--sd`, `--lower` and `--upper`, which stand in for missing columns.
pub type Flags = [Option<f64>; 4];

/// A reader of the rows of a parameter file.
pub trait Rows: Send {
    /// Adds the next row to `chunk`, and any more that are at hand. Returns false at the end.
    fn read(&mut self, chunk: &mut Chunk) -> Result<bool>;
    /// How many rows there are, if the file says.
    fn len(&self) -> Option<u64>;
    /// Notes for the user on what was ignored.
    fn remarks(&self) -> Vec<String>;
}

/// A remark for each flag that a column overrides.
pub fn unused_flags(flags: Flags, has_column: [bool; 4]) -> impl Iterator<Item = String> {
    let unused = (0..4).filter(move |&k| flags[k].is_some() && has_column[k]);
    unused.map(|k| format!("--{0} is not used, since the file has a column for {0}", FIELDS[k]))
}

/// A remark for each parameter that has neither a column nor a flag.
pub fn defaults_used(flags: Flags, has_column: [bool; 4]) -> impl Iterator<Item = String> {
    let missing = (0..4).filter(move |&k| flags[k].is_none() && !has_column[k]);
    missing
        .map(|k| format!("no column is named {}, so it is {} in every row", FIELDS[k], DEFAULTS[k]))
}
