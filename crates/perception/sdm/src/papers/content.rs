//! What a hard location holds, and how several are read as one.

const BITS: usize = 64;

/// Which view of which sequence an address belongs to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Datum {
    /// The sequence.
    pub sequence: u32,
    /// The view's index in it.
    pub index: u32,
}

/// How a location takes in a datum.
#[derive(Debug, Clone, Copy)]
pub(super) enum Storage {
    /// A counter for each bit goes up for a one and down for a zero.
    Counters,
    /// The new bits replace the old.
    Bits,
    /// Each number moves towards the new one by this share.
    Numbers { learning_rate: f32 },
}

impl Storage {
    /// Writes a datum over some cells, which are empty if the location is new.
    pub(super) fn write(self, cells: &mut Vec<f32>, datum: Datum) {
        let new = self.cells_of(datum);
        if cells.is_empty() {
            return *cells = new;
        }
        for (cell, new) in cells.iter_mut().zip(new) {
            *cell = match self {
                Self::Counters => *cell + new,
                Self::Bits => new,
                Self::Numbers { learning_rate } => *cell + learning_rate * (new - *cell),
            };
        }
    }

    /// The datum that some written locations hold on average.
    pub(super) fn read(self, locations: &[&[f32]]) -> Datum {
        let mean = |cell: usize| {
            locations.iter().map(|cells| cells[cell]).sum::<f32>() / locations.len() as f32
        };
        if let Self::Numbers { .. } = self {
            return Datum { sequence: mean(0).round() as u32, index: mean(1).round() as u32 };
        }
        let bits: u64 = (0..BITS).map(|bit| u64::from(mean(bit) > 0.0) << bit).sum();
        Datum { sequence: (bits >> 32) as u32, index: bits as u32 }
    }

    fn cells_of(self, Datum { sequence, index }: Datum) -> Vec<f32> {
        if let Self::Numbers { .. } = self {
            return vec![sequence as f32, index as f32];
        }
        let bits = u64::from(sequence) << 32 | u64::from(index);
        (0..BITS).map(|bit| if bits >> bit & 1 == 1 { 1.0 } else { -1.0 }).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after_writing(storage: Storage, indices: &[u32]) -> u32 {
        let mut cells = Vec::new();
        indices.iter().for_each(|&index| storage.write(&mut cells, Datum { sequence: 3, index }));
        let datum = storage.read(&[&cells]);
        assert_eq!(datum.sequence, 3);
        datum.index
    }

    #[test]
    fn counters_vote_bits_are_replaced_and_numbers_learn_at_their_rate() {
        let writes = [100, 100, 300];
        assert_eq!(after_writing(Storage::Counters, &writes), 100);
        assert_eq!(after_writing(Storage::Bits, &writes), 300);
        assert_eq!(after_writing(Storage::Numbers { learning_rate: 0.25 }, &writes), 150);
    }
}
