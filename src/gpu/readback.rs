//! Waiting for a submission and reading its result, by blocking or as a future.

use std::sync::mpsc;
use std::time::Duration;

use super::device::{buffer, guarded};
use crate::{Error, Result};

/// Far longer than any watchdog allows, so that only a hung driver meets it.
const PATIENCE: Duration = Duration::from_secs(600);

/// Where slow calls block.
#[derive(Clone, Copy)]
pub(crate) enum Wait {
    /// On the caller's thread. A future that waits so is ready when first polled.
    Here,
    /// On a thread of their own, which leaves any executor free.
    Elsewhere,
}

impl Wait {
    pub async fn for_work<T: Send + 'static>(
        self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        if let Wait::Here = self {
            return work();
        }
        let (sender, receiver) = futures_channel::oneshot::channel();
        std::thread::Builder::new()
            .name("truncnorm-wait".into())
            .spawn(move || drop(sender.send(work())))
            .map_err(|error| Error::Device(format!("no thread could wait for it: {error}")))?;
        receiver.await.map_err(|_| Error::Device("the thread that waited for it died".into()))?
    }
}

/// A buffer that will be mapped once a submission is done.
pub(crate) struct Readback {
    device: wgpu::Device,
    buffer: wgpu::Buffer,
    size: u64,
    submission: Option<wgpu::SubmissionIndex>,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
}

impl Readback {
    /// Submits `encoder`, which fills the first `size` bytes of `buffer`. Call it under a guard.
    pub fn submit(
        device: &wgpu::Device,
        encoder: wgpu::CommandEncoder,
        buffer: &wgpu::Buffer,
        size: u64,
    ) -> Readback {
        let submission = device.queue().submit([encoder.finish()]);
        let (sender, mapped) = mpsc::channel();
        buffer.map_async(wgpu::MapMode::Read, ..size, move |result| drop(sender.send(result)));
        Readback { device: device.clone(), buffer: buffer.clone(), size, submission, mapped }
    }

    /// Submits what `record` records, and then a copy of all of `source`.
    pub fn after(
        device: &wgpu::Device,
        source: &wgpu::Buffer,
        record: impl FnOnce(&mut wgpu::CommandEncoder),
    ) -> Result<Readback> {
        guarded(device, || {
            let copy = buffer(device, source.size() as usize, wgpu::BufferUsages::MAP_READ);
            let mut encoder = device.create_command_encoder(&Default::default());
            record(&mut encoder);
            encoder.copy_buffer_to_buffer(source, 0, &copy, 0, None);
            Readback::submit(device, encoder, &copy, source.size())
        })
    }

    /// Hands the bytes to `read`, and leaves the buffer ready for another submission.
    pub async fn read<T>(self, wait: Wait, read: impl FnOnce(&[u8]) -> Result<T>) -> Result<T> {
        let Readback { device, buffer, size, submission, mapped } = self;
        let lost = || Error::Device("the device was lost before its results were read".into());
        let polled = device.clone();
        wait.for_work(move || {
            let submission_index = Some(submission.ok_or_else(lost)?);
            let until = wgpu::PollType::Wait { submission_index, timeout: Some(PATIENCE) };
            guarded(&polled, || polled.poll(until))?.map_err(|e| Error::Device(e.to_string()))?;
            // Another thread's poll may have taken the callback, and be about to call it.
            mapped.recv_timeout(PATIENCE).map_err(|_| lost())?.map_err(|_| lost())
        })
        .await?;
        guarded(&device, || {
            let result = read(&buffer.get_mapped_range(..size).map_err(|_| lost())?);
            buffer.unmap();
            result
        })?
    }
}
