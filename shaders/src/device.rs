//! Choosing a device, and turning all of its failures into errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::mpsc;
use std::time::Duration;

use wgpu::{Buffer, BufferUsages, CommandEncoder, ComputePipeline, DeviceType, ErrorFilter};

/// A device that takes longer over one submission is taken to hang. Generous for a software one.
const PATIENCE: Duration = Duration::from_secs(60);
/// How Linux offers a GPU: through DRM, NVIDIA's desktop and Jetson drivers, Arm's, or WSL.
const GPU_NODES: [&str; 6] =
    ["/dev/dri", "/dev/nvidiactl", "/dev/nvhost-gpu", "/dev/nvgpu", "/dev/mali0", "/dev/dxg"];

/// The adapters to choose among.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Adapters {
    /// Real GPUs only. A software adapter is much slower than the CPU's own kernels.
    Hardware,
    /// A real GPU if there is one, or else whatever runs shaders.
    Any,
}

/// Why the GPU gives no answer.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// There is nothing to run on.
    #[error("no GPU was found with a Vulkan, Metal or DirectX 12 driver")]
    NoAdapter,
    /// The device was lost, ran out of memory, or refused the work.
    #[error("the GPU failed: {0}")]
    Device(String),
    /// Beyond [`Gpu::MAX_COUNT`](crate::Gpu::MAX_COUNT).
    #[error("the GPU picks at most {most} matches, not {0}", most = crate::Gpu::MAX_COUNT)]
    Count(usize),
    /// A query does not fit the memory.
    #[error(transparent)]
    Query(#[from] sdm::Error),
}

/// An open device and its queue.
#[derive(Debug)]
pub(crate) struct Device {
    pub(crate) handle: wgpu::Device,
    pub(crate) name: String,
    queue: wgpu::Queue,
}

impl Adapters {
    /// How much an adapter of this kind is wanted, if at all. More is better.
    fn preference(self, kind: DeviceType) -> Option<u8> {
        match kind {
            DeviceType::DiscreteGpu => Some(3),
            DeviceType::IntegratedGpu => Some(2),
            DeviceType::VirtualGpu => Some(1),
            DeviceType::Cpu | DeviceType::Other => (self == Self::Any).then_some(0),
        }
    }
}

impl Device {
    /// Opens the best of `adapters`, with the limits that WebGPU promises everywhere.
    pub(crate) fn open(adapters: Adapters) -> Result<Self, Error> {
        if adapters == Adapters::Hardware && !may_have_gpu() {
            return Err(Error::NoAdapter);
        }
        let instance = wgpu::Instance::new(wgpu::InstanceDescriptor::new_without_display_handle());
        let (_, adapter) = pollster::block_on(instance.enumerate_adapters(wgpu::Backends::PRIMARY))
            .into_iter()
            .filter_map(|found| Some((adapters.preference(found.get_info().device_type)?, found)))
            .max_by_key(|(preference, _)| *preference)
            .ok_or(Error::NoAdapter)?;
        let (handle, queue) =
            pollster::block_on(adapter.request_device(&Default::default())).map_err(failure)?;
        Ok(Self { handle, queue, name: adapter.get_info().name })
    }

    /// Runs `work`, and reports what wgpu would otherwise panic over.
    pub(crate) fn guarded<T>(&self, work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
        let scopes = [ErrorFilter::Validation, ErrorFilter::OutOfMemory, ErrorFilter::Internal]
            .map(|filter| self.handle.push_error_scope(filter));
        // `Device::poll` has no error for a device that is lost while it waits, and panics.
        let mut outcome = catch_unwind(AssertUnwindSafe(work))
            .unwrap_or_else(|_| Err(failure("the device was lost")));
        for scope in scopes.into_iter().rev() {
            if let Some(error) = pollster::block_on(scope.pop()) {
                outcome = Err(failure(error));
            }
        }
        outcome
    }

    pub(crate) fn pipeline(&self, source: wgpu::ShaderModuleDescriptor<'_>) -> ComputePipeline {
        self.handle.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: source.label,
            layout: None,
            module: &self.handle.create_shader_module(source),
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        })
    }

    /// A buffer of zeros.
    pub(crate) fn buffer(&self, bytes: usize, usage: BufferUsages) -> Buffer {
        let size = bytes as u64;
        let description =
            wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false };
        self.handle.create_buffer(&description)
    }

    /// A buffer that holds `contents`, a whole number of words, from the next submission on.
    pub(crate) fn upload(&self, contents: &[u8], usage: BufferUsages) -> Buffer {
        let buffer = self.buffer(contents.len(), usage | BufferUsages::COPY_DST);
        self.queue.write_buffer(&buffer, 0, contents);
        buffer
    }

    /// Adds a run of `pipeline` to a pass, with `buffers` bound in order.
    pub(crate) fn dispatch(
        &self,
        pass: &mut wgpu::ComputePass<'_>,
        pipeline: &ComputePipeline,
        buffers: &[&Buffer],
        [x, y]: [usize; 2],
    ) {
        let entries: Vec<_> = (0..)
            .zip(buffers)
            .map(|(binding, buffer)| wgpu::BindGroupEntry {
                binding,
                resource: buffer.as_entire_binding(),
            })
            .collect();
        let bindings = self.handle.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &pipeline.get_bind_group_layout(0),
            entries: &entries,
        });
        pass.set_pipeline(pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.dispatch_workgroups(x as u32, y as u32, 1);
    }

    /// Runs `commands`, and returns the words that they leave in `result`.
    pub(crate) fn run(
        &self,
        mut commands: CommandEncoder,
        result: &Buffer,
    ) -> Result<Vec<u32>, Error> {
        let usage = BufferUsages::MAP_READ | BufferUsages::COPY_DST;
        let readable = self.buffer(result.size() as usize, usage);
        commands.copy_buffer_to_buffer(result, 0, &readable, 0, result.size());
        self.queue.submit([commands.finish()]);
        let (report, mapping) = mpsc::channel();
        readable.map_async(wgpu::MapMode::Read, .., move |outcome| drop(report.send(outcome)));
        self.wait()?;
        mapping.try_recv().map_err(failure)?.map_err(failure)?;
        let bytes = readable.get_mapped_range(..).map_err(failure)?;
        Ok(bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect())
    }

    /// Completes the uploads so far, which frees their copies in host memory.
    pub(crate) fn flush(&self) -> Result<(), Error> {
        self.queue.submit([]);
        self.wait()
    }

    fn wait(&self) -> Result<(), Error> {
        let until_idle = wgpu::PollType::Wait { submission_index: None, timeout: Some(PATIENCE) };
        self.handle.poll(until_idle).map(drop).map_err(failure)
    }
}

/// Spares a Linux server with no GPU from loading Mesa, which is large and, having no display,
/// prints errors about that.
fn may_have_gpu() -> bool {
    !cfg!(target_os = "linux") || GPU_NODES.iter().any(|node| Path::new(node).exists())
}

fn failure(cause: impl ToString) -> Error {
    Error::Device(cause.to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_software_adapter_is_never_hardware_and_always_the_last_choice() {
        assert_eq!(Adapters::Hardware.preference(DeviceType::Cpu), None);
        let wanted = |kind| Adapters::Any.preference(kind).unwrap();
        assert!(wanted(DeviceType::Cpu) < wanted(DeviceType::IntegratedGpu));
    }
}
