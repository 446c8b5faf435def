//! `cicerone evaluate merging`.

mod floor;
mod mapper;
mod trial;

use cli::output;

use rayon::prelude::*;
use serde_json::json;

use self::trial::{Second, Trial, Verdict};

const KINDS: [(Second, &str); 4] = [
    (Second::AnotherDay, "another day"),
    (Second::AnotherBuilding, "another building"),
    (Second::TwinWing, "same walls, other furniture"),
    (Second::OtherPartitions, "other partitions, like furniture"),
];

#[derive(Debug, clap::Args)]
#[command(after_help = "Example:\n  cicerone evaluate merging --pairs 200")]
pub(crate) struct Args {
    /// How many pairs of each kind
    #[arg(long, default_value_t = 200, value_parser = clap::value_parser!(u16).range(1..))]
    pairs: u16,
    /// That of the first pair
    #[arg(long, default_value_t = 0)]
    seed: u32,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

impl Args {
    pub(super) fn run(self) -> anyhow::Result<()> {
        let progress = output::bar(u64::from(self.pairs) * KINDS.len() as u64);
        let mut rows = Vec::new();
        for (second, name) in KINDS {
            let run = |number: u16| {
                let seed = u64::from(self.seed) + u64::from(number);
                let verdict = Trial::new(second, seed)?.verdict()?;
                progress.inc(1);
                match verdict {
                    Verdict::Wrong => progress.suspend(|| {
                        output::note(format_args!("{name}, seed {seed}: merged wrongly"))
                    }),
                    Verdict::Refused(doubt) if second == Second::AnotherDay => progress
                        .suspend(|| output::note(format_args!("{name}, seed {seed}: {doubt}"))),
                    _ => {}
                }
                anyhow::Ok(verdict)
            };
            let verdicts =
                (0..self.pairs).into_par_iter().map(run).collect::<anyhow::Result<Vec<_>>>()?;
            let errors_m = Vec::from_iter(verdicts.iter().filter_map(|it| {
                if let Verdict::Right(metres) = it { Some(*metres) } else { None }
            }));
            let wrong = verdicts.iter().filter(|it| matches!(it, Verdict::Wrong)).count();
            rows.push(json!({
                "second_map": name, "pairs": self.pairs, "merged": errors_m.len(), "merged_wrongly": wrong,
                "refused": verdicts.len() - errors_m.len() - wrong, "worst_error_m": errors_m.into_iter().reduce(f64::max),
            }));
        }
        progress.finish_and_clear();
        let columns =
            ["second_map", "pairs", "merged", "merged_wrongly", "refused", "worst_error_m"];
        if self.json { output::json(&rows) } else { Ok(output::table(&columns, &rows)?) }
    }
}
