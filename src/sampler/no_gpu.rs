//! What stands in for the GPU without the `gpu` feature.

use super::{Mode, Sampler};
use crate::auto::Cost;
use crate::batch::Batch;
use crate::{Backend, Device, Error, MultivariateTruncatedNormal, Options, Result};

impl Sampler {
    pub(super) fn gpu_repays(&self, _: Cost) -> bool {
        false
    }

    pub(super) fn gpu_takes(_: &MultivariateTruncatedNormal, _: Option<u32>) -> bool {
        false
    }

    pub(super) fn vectors_on_gpu(
        &self,
        _: &MultivariateTruncatedNormal,
        _: Option<u32>,
        _: Options,
        _: &mut [f32],
    ) -> Result<Backend> {
        Err(no_gpu())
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
