//! `cicerone squares`.

use std::path::PathBuf;

use anyhow::Context;

use cli::output;

#[derive(clap::Args)]
#[command(after_help = "Example:\n  cicerone squares squares.pdf")]
pub(crate) struct Squares {
    /// The file to write
    #[arg(value_name = "FILE.pdf")]
    file: PathBuf,
}

impl Squares {
    pub(crate) fn run(&self) -> anyhow::Result<()> {
        let file = self.file.display();
        formats::durable::export(&self.file, &tape::sheet())
            .with_context(|| format!("cannot write {file}"))?;
        output::note(format_args!("wrote {file}; print it at 100%, on matt A4 or Letter paper"));
        Ok(())
    }
}
