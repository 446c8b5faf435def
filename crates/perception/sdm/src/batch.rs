//! The distances between some queries and some addresses.
//!
//! A few addresses at a time stay in a core's nearest cache while every variant of every query visits
//! them, so a batch reads main memory once. Those few lie far apart, because a core reads several
//! streams faster than it reads one.

use std::array;

use crate::Kernel;

/// Addresses that are read side by side. Four of 5 KiB and two variants fit a 32 KiB L1 cache.
const STREAMS: usize = 4;

/// The variants of some checked queries in one list, so that any two can be measured together.
pub(crate) struct Batch<'a> {
    kernel: Kernel,
    queries: usize,
    /// Each with the number of its query.
    variants: Vec<(usize, &'a [u8])>,
}

impl<'a> Batch<'a> {
    pub(crate) fn new(kernel: Kernel, queries: &[impl AsRef<[&'a [u8]]>]) -> Self {
        let numbered = queries.iter().enumerate().flat_map(|(number, query)| {
            query.as_ref().iter().map(move |&variant| (number, variant))
        });
        Self { kernel, queries: queries.len(), variants: numbered.collect() }
    }

    /// A table of distances, with a row for each query and a column for each address.
    pub(crate) fn measure(&self, addresses: &[&[u8]]) -> Vec<u32> {
        let mut table = vec![u32::MAX; self.queries * addresses.len()];
        let stride = addresses.len() / STREAMS;
        for first in 0..stride {
            let columns: [_; STREAMS] = array::from_fn(|stream| first + stream * stride);
            self.fill(&mut table, addresses, columns);
        }
        for column in stride * STREAMS..addresses.len() {
            self.fill(&mut table, addresses, [column]);
        }
        table
    }

    fn fill<const M: usize>(&self, table: &mut [u32], addresses: &[&[u8]], columns: [usize; M]) {
        let mut lower = |query: usize, sums: [u32; M]| {
            let row = &mut table[query * addresses.len()..];
            for (column, sum) in columns.into_iter().zip(sums) {
                row[column] = row[column].min(sum);
            }
        };
        let chosen = columns.map(|column| addresses[column]);
        let (pairs, rest) = self.variants.as_chunks();
        for &[(query_a, a), (query_b, b)] in pairs {
            let sums = self.kernel.sums(chosen, [a, b]);
            lower(query_a, sums.map(|[to_a, _]| to_a));
            lower(query_b, sums.map(|[_, to_b]| to_b));
        }
        for &(query, variant) in rest {
            lower(query, self.kernel.sums(chosen, [variant]).map(|[sum]| sum));
        }
    }
}
