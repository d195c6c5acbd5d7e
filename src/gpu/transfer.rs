//! The `gpu` backend for host slices. A batch goes through in chunks, and while the device works
//! on one, the host stages the next and copies out the last.

use std::collections::VecDeque;
use std::sync::Arc;

use wgpu::BufferUsages as Usage;

use super::context::Context;
use super::device::{buffer, guarded};
use super::dispatch::{Bindings, Dispatch};
use super::kernel::{BatchWords, Input, Kernel, Program, StatusWords, longest_dispatch};
use super::readback::{Readback, Wait};
use super::slot::{STATUS_SIZE, Slot};
use crate::batch::{Batch, Column};
use crate::constants::ATTEMPT_CAP;
use crate::threads::lock;
use crate::{Error, Method, Options, Result};

/// The most elements in one submission: tens of milliseconds on a software driver, and so far
/// below every watchdog.
const CHUNK: usize = 1 << 20;
/// Chunks in flight, and so the sets of buffers worth keeping.
const IN_FLIGHT: usize = 3;

impl Slot {
    fn take(context: &Context, len: usize, longest: usize) -> Result<Slot> {
        if let Some(slot) = lock(&context.idle_slots).pop().filter(|slot| slot.capacity >= len) {
            return Ok(slot);
        }
        Slot::new(&context.device, len.next_power_of_two().min(longest))
    }

    fn give_back(self, context: &Context) {
        let mut idle = lock(&context.idle_slots);
        if idle.len() < IN_FLIGHT {
            idle.push(self);
        }
    }

    fn submit(
        &mut self,
        context: &Context,
        pipeline: &wgpu::ComputePipeline,
        chunk: &Batch<f32>,
        options: Options,
    ) -> Readback {
        let Context { device, queue, .. } = context;
        let bytes = 4 * chunk.len as u64;
        self.ticket = self.ticket.wrapping_add(1);
        let status =
            StatusWords { stream: options.stream, ticket: self.ticket, ..Default::default() };
        queue.write_buffer(&self.status, 0, bytemuck::bytes_of(&status));

        let mut arrays = [None; 4];
        for ((column, array), range) in chunk.columns.iter().zip(&mut self.arrays).zip(&mut arrays)
        {
            if let Column::Slice(values) = column {
                let array =
                    array.get_or_insert_with(|| buffer(device, 4 * self.capacity, Usage::STORAGE));
                queue.write_buffer(array, 0, bytemuck::cast_slice(values));
                *range = Some(array.slice(..bytes));
            }
        }
        let bindings = Bindings {
            status: &self.status,
            batch: &self.batch,
            draws: self.draws.slice(..bytes),
            arrays,
        };
        let words = BatchWords::new(chunk.row(0), options, chunk.len);
        let program = Program::of(chunk.family, options.method);

        let mut encoder = device.create_command_encoder(&Default::default());
        Dispatch::sample(context, pipeline, program, words, bindings)
            .record(&mut encoder.begin_compute_pass(&Default::default()));
        // The status goes last, so that it vouches for the draws.
        encoder.copy_buffer_to_buffer(&self.draws, 0, &self.readback, STATUS_SIZE as u64, bytes);
        encoder.copy_buffer_to_buffer(&self.status, 0, &self.readback, 0, STATUS_SIZE as u64);
        Readback::submit(device, encoder, &self.readback, STATUS_SIZE as u64 + bytes)
    }
}

/// Whether the status shows that this very chunk was drawn whole.
pub(super) fn verdict(
    status: StatusWords,
    ticket: u32,
    chunk: &Batch<f32>,
    method: Method,
) -> Result<()> {
    let written = if status.ticket == ticket { status.written as usize } else { 0 };
    if written != chunk.len {
        return Err(Error::Device(format!(
            "a kernel finished {written} of {} elements",
            chunk.len
        )));
    }
    if status.invalid > 0 {
        chunk.check(method)?;
        return Err(Error::Device("a kernel refused valid parameters".into()));
    }
    if status.failed > 0 {
        return Err(Error::AttemptsExhausted { attempts: ATTEMPT_CAP.into() });
    }
    Ok(())
}

pub(crate) async fn fill(
    context: &Arc<Context>,
    batch: &Batch<'_, f32>,
    options: Options,
    out: &mut [f32],
    wait: Wait,
) -> Result<()> {
    let inputs = batch.columns.map(|column| match column {
        Column::Single(value) => Input::single(value),
        Column::Slice(_) => Input::Array,
    });
    let kernel = Kernel::Sample(Program::of(batch.family, options.method), inputs);
    let compiler = Arc::clone(context);
    let pipeline = wait.for_work(move || compiler.pipeline(kernel)).await?;

    // The readback buffer holds the status as well, and must fit the limit on a buffer's size.
    let room = (context.limits.max_buffer_size.saturating_sub(STATUS_SIZE as u64) / 4).max(1);
    let longest = longest_dispatch(&context.limits).min(room.min(CHUNK as u64) as usize);
    let mut chunks = (0..).step_by(longest).zip(out.chunks_mut(longest));
    let mut in_flight = VecDeque::new();
    loop {
        for (start, out) in chunks.by_ref().take(IN_FLIGHT - in_flight.len()) {
            let chunk = batch.slice(start..start + out.len());
            let mut slot = Slot::take(context, chunk.len, longest)?;
            let submit = || slot.submit(context, &pipeline, &chunk, options.after(start));
            let readback = guarded(&context.device, submit)?;
            in_flight.push_back((start, chunk, out, slot, readback));
        }
        let Some((start, chunk, out, slot, readback)) = in_flight.pop_front() else {
            return Ok(());
        };
        let copy_out = |bytes: &[u8]| {
            let (status, draws) = bytes.split_at(STATUS_SIZE);
            verdict(bytemuck::pod_read_unaligned(status), slot.ticket, &chunk, options.method)?;
            bytemuck::cast_slice_mut(out).copy_from_slice(draws);
            Ok(())
        };
        readback.read(wait, copy_out).await.map_err(|error| error.after(start))?;
        slot.give_back(context);
    }
}
