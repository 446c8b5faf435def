// Picks the best matches in the table. A workgroup takes one segment of one query's row, and finds
// one match a round: the best that is worse than the last. Columns are in the order of sequence and
// index, so the lower column wins a tie.

struct Selection {
    // Columns in the table, and in a segment.
    columns: u32,
    segment: u32,
    // Matches to pick in each segment.
    count: u32,
}

struct Pick {
    distance: u32,
    column: u32,
}

const LANES = 64u;
// Fills the picks of a segment that has too few columns.
const NOTHING = Pick(0xffffffffu, 0xffffffffu);

@group(0) @binding(0) var<uniform> selection: Selection;
@group(0) @binding(1) var<storage, read> table: array<u32>;
// By query, then segment, then rank.
@group(0) @binding(2) var<storage, read_write> picks: array<Pick>;

var<workgroup> best_of_lane: array<Pick, LANES>;

fn beats(a: Pick, b: Pick) -> bool {
    return a.distance < b.distance || (a.distance == b.distance && a.column < b.column);
}

// The best pick that all lanes together hold.
fn best_of_all(lane: u32, own: Pick) -> Pick {
    best_of_lane[lane] = own;
    workgroupBarrier();
    var best = own;
    for (var other = 0u; other < LANES; other++) {
        if beats(best_of_lane[other], best) {
            best = best_of_lane[other];
        }
    }
    workgroupBarrier();
    return best;
}

@compute @workgroup_size(LANES)
fn main(
    @builtin(workgroup_id) group: vec3u,
    @builtin(num_workgroups) groups: vec3u,
    @builtin(local_invocation_index) lane: u32,
) {
    let start = group.x * selection.segment;
    let end = min(start + selection.segment, selection.columns);
    var last = NOTHING;
    for (var rank = 0u; rank < selection.count; rank++) {
        var own = NOTHING;
        for (var column = start + lane; column < end; column += LANES) {
            let pick = Pick(~table[group.y * selection.columns + column], column);
            if (rank == 0u || beats(last, pick)) && beats(pick, own) {
                own = pick;
            }
        }
        last = best_of_all(lane, own);
        if lane == 0u {
            picks[(group.y * groups.x + group.x) * selection.count + rank] = last;
        }
    }
}
