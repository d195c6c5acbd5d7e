//! Reading a call's keys, which give each draw its seed and its index.

use bytemuck::cast_slice;
use truncnorm_gpu::unstable::Place;

use super::operand::Operand;

/// Draws from one seed, with consecutive indices.
pub struct Run {
    pub first: Place,
    pub len: usize,
}

/// Divides a batch of this `shape` into runs. The last axis of `keys` has one of two lengths:
///
/// - 2, for a seed's high and low words. The other axes broadcast to the first axes of `shape`, and
///   each seed serves all the elements under it, from index 0.
/// - 3, for one element's seed and index. The other axes are `shape`, which may then be any shard of
///   a larger array.
pub fn runs(keys: Operand<u32>, shape: &[usize]) -> Result<Vec<Run>, String> {
    let run = |key: &[u32], index: u32, len: usize| {
        let seed = u64::from(key[0]) << 32 | u64::from(key[1]);
        Run { first: Place { seed, index: index.into() }, len }
    };
    match keys.shape {
        [leading @ .., 2] => {
            let (outer, inner) = shape.split_at(leading.len());
            let (keys, len) = (keys.spread(&[outer, &[2]].concat())?, inner.iter().product());
            Ok(keys.chunks(2).map(|key| run(key, 0, len)).collect())
        }
        [leading @ .., 3] if leading == shape => {
            let follows =
                |a: &[u32; 3], b: &[u32; 3]| a[..2] == b[..2] && a[2].checked_add(1) == Some(b[2]);
            let runs = cast_slice(keys.values).chunk_by(follows);
            Ok(runs.map(|keys| run(&keys[0], keys[0][2], keys.len())).collect())
        }
        _ => Err("the keys have the wrong shape".into()),
    }
}
