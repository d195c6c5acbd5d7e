//! An open device, with the pipelines and buffers that are cached on it.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use super::device::{compile, is_hardware, shares_memory};
use super::kernel::Kernel;
use super::library::Table;
use super::platform::{self, guarded};
use super::sizes::Breadth;
use super::slot::Slot;
use crate::threads::{Wait, lock};
use crate::{Error, Result};

/// A device and its queue, with all that calls on it share.
pub(crate) struct Context {
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
    pub table: Table,
    pub limits: wgpu::Limits,
    pub breadth: Breadth,
    /// Whether kernels work straight on memory that the host maps.
    pub is_unified: bool,
    pipelines: Mutex<HashMap<Kernel, wgpu::ComputePipeline>>,
    /// Buffers from earlier calls, kept for reuse.
    pub(super) idle_slots: Mutex<Vec<Slot>>,
}

impl Context {
    pub fn new(device: wgpu::Device, queue: wgpu::Queue) -> Result<Context> {
        let (table, limits) = (Table::new(&device)?, device.limits());
        let (pipelines, idle_slots) = Default::default();
        let (adapter, mappable) = (device.adapter_info(), wgpu::Features::MAPPABLE_PRIMARY_BUFFERS);
        let (breadth, is_unified) = (
            Breadth::of(&adapter),
            shares_memory(&adapter) && device.features().contains(mappable),
        );
        Ok(Context { device, queue, table, limits, breadth, is_unified, pipelines, idle_slots })
    }

    /// Returns the kernel's [`pipeline`](Self::pipeline), for a call that may not be allowed to
    /// block while it compiles.
    pub async fn compiled(
        self: &Arc<Self>,
        kernel: Kernel,
        wait: Wait,
    ) -> Result<wgpu::ComputePipeline> {
        let context = Arc::clone(self);
        platform::run(wait, async move || context.pipeline(kernel)).await
    }

    /// Returns the kernel's pipeline, which is compiled on first use.
    pub fn pipeline(&self, kernel: Kernel) -> Result<wgpu::ComputePipeline> {
        // Held while compiling, so that threads which want one kernel compile it once.
        let mut pipelines = lock(&self.pipelines);
        if let Some(pipeline) = pipelines.get(&kernel) {
            return Ok(pipeline.clone());
        }
        let needed = kernel.storage_buffers();
        if needed > self.limits.max_storage_buffers_per_shader_stage {
            return Err(Error::InvalidArgument(format!(
                "these parameters need {needed} storage buffers, and the device's limit is {}",
                self.limits.max_storage_buffers_per_shader_stage
            )));
        }
        // The form for software drivers binds the table as a uniform buffer. A driver whose limit
        // is too low for that gets the form for hardware, which is how the tests run it.
        let is_for_software = !is_hardware(&self.device.adapter_info())
            && self.limits.max_uniform_buffer_binding_size
                >= 4 * crate::constants::cell_table::WORDS as u64;
        let source = kernel.wgsl(self.device.features(), is_for_software);
        let pipeline = guarded(&self.device, || compile(&self.device, source, None))?;
        pipelines.insert(kernel, pipeline.clone());
        Ok(pipeline)
    }
}
