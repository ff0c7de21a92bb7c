//! `active completions`

use std::io::{self, Write};

use clap_complete::Shell;

#[derive(clap::Args)]
#[command(after_help = "For bash, add this to ~/.bashrc: source <(active completions bash)")]
pub(super) struct Args {
    /// The shell to write them for
    shell: Shell,
}

pub(super) fn run(args: &Args, mut program: clap::Command) -> anyhow::Result<()> {
    // The generator panics on a closed pipe, so it does not get standard output itself.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut program, "active", &mut script);
    Ok(io::stdout().write_all(&script)?)
}
