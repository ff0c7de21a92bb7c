//! Benchmarks of the search and the build. `docs/performance.md` holds their current figures.
//!
//!     cargo bench --bench search -- [PART...]
//!
//! `HISTORY` and `LIVE` name the input, which is otherwise the bundled sample. Under `cargo test`
//! every part runs once at a tiny size.

mod alarms;
mod baseline_build;
mod baselines;
mod budget;
mod commands;
mod data;
mod events;
mod experiments;
mod meetings;
mod plot;
mod questions;
mod run;
mod scale;
mod synthetic;
mod targets;

use anyhow::{Result, bail};

use crate::data::Data;

type Part = fn(&Data) -> Result<()>;

const PARTS: [(&str, Part); 12] = [
    ("updates", targets::updates),
    ("baselines", baselines::compare),
    ("growth", targets::growth),
    ("commands", commands::measure),
    ("release", baseline_build::compare),
    ("alarms", alarms::measure),
    ("events", events::measure),
    ("meetings", meetings::measure),
    ("questions", questions::measure),
    ("budget", budget::measure),
    ("experiments", experiments::reproduce),
    ("scale", scale::measure),
];
/// The later parts take minutes, so they run only when named.
const QUICK_PARTS: usize = 9;

fn main() -> Result<()> {
    let (flags, names): (Vec<_>, Vec<_>) =
        std::env::args().skip(1).partition(|arg| arg.starts_with('-'));
    if let Some(unknown) = names.iter().find(|name| PARTS.iter().all(|(known, _)| known != name)) {
        bail!("no part is called {unknown}: choose from {:?}", PARTS.map(|(name, _)| name));
    }
    let tiny = !flags.iter().any(|flag| flag == "--bench");
    let data = Data::load(tiny)?;
    for (place, (name, part)) in PARTS.into_iter().enumerate() {
        if names.iter().any(|wanted| wanted == name)
            || names.is_empty() && (tiny || place < QUICK_PARTS)
        {
            part(&data)?;
        }
    }
    Ok(())
}

/// Starts a Markdown table.
fn table(title: &str, columns: &[&str]) {
    println!("\n### {title}\n\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
