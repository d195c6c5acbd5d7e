//! What stands in for the GPU without the `gpu` feature.

use super::{Mode, Sampler};
use crate::batch::Batch;
use crate::{Device, Error, Options, Result};

impl Sampler {
    pub(super) fn gpu_repays(&self, _: u64, _: usize) -> bool {
        false
    }

    pub(super) fn describe_gpu(&self) -> Result<Device> {
        Err(no_gpu())
    }

    pub(super) async fn run_on_gpu<T>(
        &self,
        _: &Batch<'_, T>,
        _: &mut [T],
        _: Options,
        _: Mode,
    ) -> Result<()> {
        Err(no_gpu())
    }
}

fn no_gpu() -> Error {
    Error::NoAdapter("truncnorm-gpu was built without its `gpu` feature".into())
}
