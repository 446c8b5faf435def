// Fills one shard's columns of the table. A workgroup compares one variant with one location.

struct Run {
    // Words in an address, which is padded with zeros to a whole number of them.
    words: u32,
    // The shard's first location to measure, and that location's column in the table.
    first: u32,
    column: u32,
    // Columns in the table.
    columns: u32,
}

// Lanes share an address, which also keeps each far below Mesa's silent cap of 65,535 loop turns.
const LANES = 64u;

@group(0) @binding(0) var<uniform> run: Run;
@group(0) @binding(1) var<storage, read> addresses: array<u32>;
@group(0) @binding(2) var<storage, read> variants: array<u32>;
@group(0) @binding(3) var<storage, read> query_of_variant: array<u32>;
// A row a query. Distances are stored inverted, so that a new, zeroed buffer means "infinitely far".
@group(0) @binding(4) var<storage, read_write> table: array<atomic<u32>>;

var<workgroup> total: atomic<u32>;

fn bytes(word: u32) -> vec4u {
    return (vec4u(word) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(0xffu);
}

@compute @workgroup_size(LANES)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) lane: u32) {
    let variant = group.x * run.words;
    let address = (run.first + group.y) * run.words;
    var sums = vec4u();
    for (var word = lane; word < run.words; word += LANES) {
        let a = bytes(addresses[address + word]);
        let b = bytes(variants[variant + word]);
        sums += max(a, b) - min(a, b);
    }
    atomicAdd(&total, sums.x + sums.y + sums.z + sums.w);
    workgroupBarrier();
    if lane == 0u {
        let cell = query_of_variant[group.x] * run.columns + run.column + group.y;
        atomicMax(&table[cell], ~atomicLoad(&total));
    }
}
