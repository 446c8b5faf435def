//! The back end that searches the whole memory exactly.

use std::fmt;
use std::sync::{Arc, Weak};

use sdm::{Kernel, Match, Memory, Scope};
use shaders::{Adapters, Gpu};

use crate::{Error, Search};

/// Searches on a GPU for as long as it has one that works, and on the CPU otherwise.
#[derive(Debug)]
pub(crate) struct Searcher {
    /// With the one strong reference that a [`GpuInUse`] watches.
    gpu: Option<(Gpu, Arc<()>)>,
}

/// Tells other threads whether a [`Searcher`] still has its GPU.
pub(crate) struct GpuInUse(Weak<()>);

impl GpuInUse {
    pub(crate) fn get(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl Searcher {
    /// The back end that `search` asks for, ready to search `memory`.
    pub(crate) fn choose(search: Search, memory: &Memory) -> Result<Self, Error> {
        let open = |adapters| {
            let mut gpu = Gpu::open(adapters)?;
            gpu.load(memory).map(|()| gpu)
        };
        let gpu = match search {
            Search::Cpu => None,
            Search::Gpu => Some(open(Adapters::Any).map_err(Error::Gpu)?),
            Search::Auto => match open(Adapters::Hardware) {
                Err(shaders::Error::NoAdapter) => None,
                opened => opened.inspect_err(report_fallback).ok(),
            },
        };
        Ok(Self { gpu: gpu.map(|gpu| (gpu, Arc::default())) })
    }

    pub(crate) fn gpu_in_use(&self) -> GpuInUse {
        GpuInUse(self.gpu.as_ref().map(|(_, in_use)| Arc::downgrade(in_use)).unwrap_or_default())
    }

    /// For each query, the `count` nearest locations in the whole memory.
    pub(crate) fn nearest(
        &mut self,
        memory: &Memory,
        queries: &[Vec<&[u8]>],
        count: usize,
    ) -> Result<Vec<Vec<Match>>, sdm::Error> {
        if let Some((gpu, _)) = &mut self.gpu {
            match gpu.nearest(memory, &Scope::Whole, queries, count) {
                Ok(answers) => return Ok(answers),
                Err(shaders::Error::Query(why)) => return Err(why),
                Err(why) => report_fallback(&why),
            }
            self.gpu = None;
        }
        memory.nearest(&Scope::Whole, queries, count)
    }
}

fn report_fallback(why: &shaders::Error) {
    tracing::warn!("searching on the CPU from now on, because {why}");
}

impl fmt::Display for Searcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.gpu {
            Some((gpu, _)) => write!(f, "gpu ({gpu})"),
            None => write!(f, "cpu ({})", Kernel::detect()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cpu_takes_over_when_the_gpu_cannot_answer() {
        let mut memory = Memory::new(1);
        memory.insert(1, &[9, 5]).unwrap();
        let mut searcher = Searcher::choose(Search::Gpu, &memory).unwrap();
        let gpu_in_use = searcher.gpu_in_use();
        assert!(gpu_in_use.get());
        let answers = searcher.nearest(&memory, &[vec![&[5]]], Gpu::MAX_COUNT + 1).unwrap();
        assert_eq!(answers[0][0], Match { sequence: 1, index: 1, distance: 0 });
        assert!(searcher.to_string().starts_with("cpu") && !gpu_in_use.get());
    }
}
