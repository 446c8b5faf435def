//! Hard locations, and the writes and reads that reach those within the access radius.

use std::ops::Range;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use super::code::Code;
use super::content::{Datum, Storage};

/// Randomised reallocation adds locations until an address reaches this many.
const COPIES: usize = 3;
/// A new location lies about this share of the access radius from its datum's address.
const SCATTER: f64 = 0.25;
/// Kanerva's locations are fixed at the start, anywhere in the space.
const KANERVA_LOCATIONS: usize = 2000;
/// His radius is this many standard deviations short of the distance between random addresses, so that
/// an address reaches one location in 200.
const KANERVA_DEVIATIONS: f64 = 2.58;

/// How a memory writes, compares and stores.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mode {
    /// Kanerva's original: random addresses, Hamming distance and bit counters.
    Kanerva,
    /// Bytes as numbers, and the sum of absolute differences.
    Arithmetic,
    /// Hamming distance on the natural binary code, and one stored bit for each bit.
    Bitwise,
    /// As bitwise, on a code whose bytes are reordered to suit Hamming distance.
    OptimisedCode,
    /// As bitwise, on nine grey levels in a thermometer code.
    SumCode,
}

/// What a memory is made with.
#[derive(Debug, Clone, Copy)]
pub struct Settings {
    /// How it writes, compares and stores.
    pub mode: Mode,
    /// The access radius, as the most that noise may change each grey level. [`Mode::Kanerva`] has its own.
    pub noise_levels: u8,
    /// The arithmetic mode's α, from 0 to 1.
    pub learning_rate: f32,
}

/// What a read found.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Reading {
    /// The average of the locations within the access radius, or else what the nearest holds.
    pub datum: Datum,
    /// Whether any location was within the access radius.
    pub recognised: bool,
    /// 1 if the nearest location is at the address, down to 0 if it is no nearer than a random one.
    pub likeness: f32,
}

#[derive(Debug, Clone)]
struct Location {
    address: Vec<u8>,
    cells: Vec<f32>,
    /// What the cells say, so that a window can skip the location without reading them.
    datum: Option<Datum>,
}

/// A memory whose addresses are pictures of one size.
#[derive(Debug, Clone)]
pub struct Memory {
    code: Code,
    storage: Storage,
    locations: Vec<Location>,
    reallocates: bool,
    radius: u32,
    /// The distance between two random addresses.
    unrelated: f64,
    random: Xoshiro256PlusPlus,
}

impl Memory {
    /// An empty memory for pictures of this many pixels.
    pub fn new(pixels: usize, settings: Settings) -> Self {
        let Settings { mode, noise_levels, learning_rate } = settings;
        let (code, storage) = match mode {
            Mode::Kanerva => (Code::natural(), Storage::Counters),
            Mode::Arithmetic => (Code::arithmetic(), Storage::Numbers { learning_rate }),
            Mode::Bitwise => (Code::natural(), Storage::Bits),
            Mode::OptimisedCode => (Code::optimised(), Storage::Bits),
            Mode::SumCode => (Code::sum(), Storage::Bits),
        };
        let mut memory = Self {
            radius: (code.mean_distance(noise_levels.into()) * pixels as f64) as u32,
            unrelated: code.mean_distance(255) * pixels as f64,
            code,
            storage,
            locations: Vec::new(),
            reallocates: mode != Mode::Kanerva,
            random: Xoshiro256PlusPlus::seed_from_u64(0),
        };
        if mode == Mode::Kanerva {
            memory.radius =
                (memory.unrelated - KANERVA_DEVIATIONS * (2.0 * pixels as f64).sqrt()) as u32;
            (0..KANERVA_LOCATIONS).for_each(|_| _ = memory.allocate(&vec![0; pixels], 1.0));
        }
        memory
    }

    /// Writes a datum to every location within the access radius of a picture.
    pub fn write(&mut self, greys: &[u8], datum: Datum) {
        let address = self.code.encode(greys);
        let is_active = |index: &usize| {
            self.code.distance(&address, &self.locations[*index].address) <= self.radius
        };
        let mut active: Vec<usize> = (0..self.locations.len()).filter(is_active).collect();
        while self.reallocates && active.len() < COPIES {
            active.push(self.allocate(greys, SCATTER * f64::from(self.radius) / self.unrelated));
        }
        for index in active {
            let location = &mut self.locations[index];
            self.storage.write(&mut location.cells, datum);
            location.datum = Some(self.storage.read(&[&location.cells]));
        }
    }

    /// Reads at a picture, from all locations or from those that hold some indices of one sequence.
    pub fn read(&self, greys: &[u8], window: Option<(u32, Range<u32>)>) -> Option<Reading> {
        let address = self.code.encode(greys);
        let is_open = |datum: Datum| {
            window.as_ref().is_none_or(|(sequence, indices)| {
                datum.sequence == *sequence && indices.contains(&datum.index)
            })
        };
        let open = self.locations.iter().filter(|location| location.datum.is_some_and(is_open));
        let distances: Vec<(u32, &[f32])> = open
            .map(|location| (self.code.distance(&address, &location.address), &location.cells[..]))
            .collect();

        let &(least, nearest) = distances.iter().min_by_key(|(distance, _)| *distance)?;
        let recognised = least <= self.radius;
        let active = distances
            .iter()
            .filter(|(distance, _)| *distance <= self.radius)
            .map(|(_, cells)| *cells);
        Some(Reading {
            datum: self.storage.read(&if recognised { active.collect() } else { vec![nearest] }),
            recognised,
            likeness: (1.0 - f64::from(least) / self.unrelated).max(0.0) as f32,
        })
    }

    /// Adds a location at a picture with a share of its pixels made random, and returns its index.
    fn allocate(&mut self, greys: &[u8], scattered: f64) -> usize {
        let scatter = |&grey: &u8| {
            if self.random.random::<f64>() < scattered { self.random.random() } else { grey }
        };
        let nearby: Vec<u8> = greys.iter().map(scatter).collect();
        self.locations.push(Location {
            address: self.code.encode(&nearby),
            cells: Vec::new(),
            datum: None,
        });
        self.locations.len() - 1
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PIXELS: usize = 512;

    fn picture(seed: u32) -> Vec<u8> {
        Xoshiro256PlusPlus::seed_from_u64(seed.into()).random_iter().take(PIXELS).collect()
    }

    fn taught(mode: Mode) -> Memory {
        let mut memory =
            Memory::new(PIXELS, Settings { mode, noise_levels: 16, learning_rate: 1.0 });
        (0..20).for_each(|index| memory.write(&picture(index), Datum { sequence: 1, index }));
        memory
    }

    #[test]
    fn every_mode_recalls_a_picture_through_noise() {
        for mode in
            [Mode::Kanerva, Mode::Arithmetic, Mode::Bitwise, Mode::OptimisedCode, Mode::SumCode]
        {
            let mut noisy = picture(7);
            noisy.iter_mut().step_by(10).for_each(|grey| *grey = grey.saturating_add(5));
            let reading = taught(mode).read(&noisy, None).unwrap();
            assert!(
                reading.datum == Datum { sequence: 1, index: 7 } && reading.recognised,
                "{mode:?} {reading:?}"
            );
        }
    }

    #[test]
    fn locations_are_allocated_only_for_what_is_new() {
        let mut memory = taught(Mode::Arithmetic);
        memory.write(&picture(3), Datum { sequence: 1, index: 20 });
        assert_eq!(memory.locations.len(), 20 * COPIES);
        assert_eq!(memory.read(&picture(3), None).unwrap().datum.index, 20);
    }

    #[test]
    fn a_window_hides_the_rest_of_the_memory() {
        let memory = taught(Mode::Bitwise);
        let reading = memory.read(&picture(7), Some((1, 10..13))).unwrap();
        assert!((10..13).contains(&reading.datum.index) && !reading.recognised);
        assert_eq!(memory.read(&picture(7), Some((2, 0..20))), None);
    }
}
