//! A batch of queries, from the host to the device and back.

use std::fmt;

use sdm::{Match, Memory, Ranking, Scope};
use wgpu::{Buffer, BufferUsages, ComputePass, ComputePipeline, include_wgsl};

use crate::device::{Adapters, Device, Error};
use crate::shards::{Run, Shards, WORD_BYTES, padded};

/// Columns that one workgroup selects from: 64 for each of its lanes.
const SEGMENT: usize = 4096;
/// A batch is split to keep its table within this, half of what WebGPU promises for a binding.
const TABLE_BYTES: usize = 64 << 20;
/// A batch is also split at this many queries, which keeps its variants within one binding.
const QUERIES_AT_ONCE: usize = 64;

/// A device that searches a memory. It shows as the adapter's name.
#[derive(Debug)]
pub struct Gpu {
    device: Device,
    measure: ComputePipeline,
    select: ComputePipeline,
    shards: Shards,
}

/// What stays the same for all the queries of a search.
struct Plan<'a> {
    runs: Vec<Run<'a>>,
    columns: usize,
    address_len: usize,
    count: usize,
}

impl Gpu {
    /// The most matches for one query. Each costs 128 loop turns, and Mesa allows 65,535 in all.
    pub const MAX_COUNT: usize = 256;

    /// Opens the best of `adapters`, and compiles the kernels for it.
    pub fn open(adapters: Adapters) -> Result<Self, Error> {
        let device = Device::open(adapters)?;
        let sources = [include_wgsl!("measure.wgsl"), include_wgsl!("select.wgsl")];
        let [measure, select] = device.guarded(|| Ok(sources.map(|wgsl| device.pipeline(wgsl))))?;
        Ok(Self { device, measure, select, shards: Shards::default() })
    }

    /// Makes the device's copy equal to `memory`, sending only the sequences that changed.
    pub fn load(&mut self, memory: &Memory) -> Result<(), Error> {
        self.shards.mirror(&self.device, memory)
    }

    /// What [`Memory::nearest`] answers. Blocks, and first [loads](Self::load) what has changed.
    pub fn nearest(
        &mut self,
        memory: &Memory,
        scope: &Scope,
        queries: &[Vec<&[u8]>],
        count: usize,
    ) -> Result<Vec<Vec<Match>>, Error> {
        queries.iter().try_for_each(|variants| memory.check_query(variants))?;
        if count > Self::MAX_COUNT {
            return Err(Error::Count(count));
        }
        self.load(memory)?;
        let runs = self.shards.runs(scope);
        let columns = runs.last().map_or(0, |run| run.columns.end);
        if columns == 0 || count == 0 {
            return Ok(vec![Vec::new(); queries.len()]);
        }
        let plan = Plan { runs, columns, address_len: memory.address_len(), count };
        let at_once = (TABLE_BYTES / (columns * WORD_BYTES)).clamp(1, QUERIES_AT_ONCE);
        let mut answers = Vec::with_capacity(queries.len());
        for queries in queries.chunks(at_once) {
            let picks = self.device.guarded(|| self.picks(&plan, queries))?;
            answers.extend(picks.chunks(picks.len() / queries.len()).map(|own| plan.rank(own)));
        }
        Ok(answers)
    }

    /// For each query, the best of each segment, as pairs of distance and column.
    fn picks(&self, plan: &Plan<'_>, queries: &[Vec<&[u8]>]) -> Result<Vec<u32>, Error> {
        let mut commands = self.device.handle.create_command_encoder(&Default::default());
        let mut pass = commands.begin_compute_pass(&Default::default());
        let table = self.measure(&mut pass, plan, queries);
        let picks = self.select(&mut pass, plan, queries.len(), &table);
        drop(pass);
        self.device.run(commands, &picks)
    }

    fn measure(
        &self,
        pass: &mut ComputePass<'_>,
        plan: &Plan<'_>,
        queries: &[Vec<&[u8]>],
    ) -> Buffer {
        let owners: Vec<_> =
            queries.iter().enumerate().flat_map(|(row, query)| vec![row; query.len()]).collect();
        let query_of_variant = self.words(&owners, BufferUsages::STORAGE);
        let variants = queries.concat().concat();
        let variants =
            self.device.upload(&padded(&variants, plan.address_len), BufferUsages::STORAGE);
        let table =
            self.device.buffer(queries.len() * plan.columns * WORD_BYTES, BufferUsages::STORAGE);
        let words = plan.address_len.div_ceil(WORD_BYTES);
        for Run { shard, first_index, columns } in &plan.runs {
            let first = first_index - shard.indices.start;
            let run =
                self.words(&[words, first, columns.start, plan.columns], BufferUsages::UNIFORM);
            let buffers = [&run, &shard.addresses, &variants, &query_of_variant, &table];
            self.device.dispatch(pass, &self.measure, &buffers, [owners.len(), columns.len()]);
        }
        table
    }

    fn select(
        &self,
        pass: &mut ComputePass<'_>,
        plan: &Plan<'_>,
        rows: usize,
        table: &Buffer,
    ) -> Buffer {
        let segments = plan.columns.div_ceil(SEGMENT);
        let selection = self.words(&[plan.columns, SEGMENT, plan.count], BufferUsages::UNIFORM);
        let bytes = rows * segments * plan.count * size_of::<[u32; 2]>();
        let picks = self.device.buffer(bytes, BufferUsages::STORAGE | BufferUsages::COPY_SRC);
        self.device.dispatch(pass, &self.select, &[&selection, table, &picks], [segments, rows]);
        picks
    }

    /// A buffer of numbers. They fit a word, as they count things that fit a binding.
    fn words(&self, numbers: &[usize], usage: BufferUsages) -> Buffer {
        let bytes: Vec<_> = numbers.iter().flat_map(|&n| (n as u32).to_le_bytes()).collect();
        self.device.upload(&bytes, usage)
    }
}

impl Plan<'_> {
    /// The best of one query's picks.
    fn rank(&self, picks: &[u32]) -> Vec<Match> {
        let mut ranking = Ranking::new(self.count);
        ranking.extend(picks.as_chunks().0.iter().filter_map(|&pick| self.locate(pick)));
        ranking.into_best_first()
    }

    /// The match that a pick stands for, unless it only fills up a short segment.
    fn locate(&self, [distance, column]: [u32; 2]) -> Option<Match> {
        let column = column as usize;
        let run = self.runs.get(self.runs.partition_point(|run| run.columns.end <= column))?;
        let index = run.first_index + (column - run.columns.start);
        Some(Match { sequence: run.shard.sequence, index, distance })
    }
}

impl fmt::Display for Gpu {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&self.device.name)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_device_gives_an_error_and_no_answer() {
        let mut memory = Memory::new(1);
        memory.insert(1, &[1, 2, 3]).unwrap();
        let mut gpu = Gpu::open(Adapters::Any).unwrap();
        assert!(gpu.nearest(&memory, &Scope::Whole, &[vec![&[2]]], 1).is_ok());
        gpu.device.handle.destroy();
        let answer = gpu.nearest(&memory, &Scope::Whole, &[vec![&[2]]], 1);
        assert!(matches!(answer, Err(Error::Device(_))), "{answer:?}");
    }
}
