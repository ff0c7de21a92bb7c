//! Fits the forecast's weights on splits of history files. `docs/quality.md` says how to use it.
//!
//! Under `cargo test` it runs once at a tiny size, and writes nothing.

mod events;
mod marks;
mod meetings;
mod waters;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use active_ais::fitting::Weights;
use anyhow::{Context, Result, ensure};
use clap::Parser;

use crate::marks::{MARKS, Marks, mark, means, worsening};
use crate::waters::Waters;

/// Each step measures the slope on this many pairs of each of the waters.
const BATCH: usize = 12;
/// The slope is measured over this change in a weight's logarithm. Guides and places are chosen,
/// so the loss has steps that a smaller change would not see.
const NUDGE: f64 = 0.15;
/// The first step changes a weight's logarithm by about this much, and the last by nothing.
const FIRST_STEP: f64 = 0.08;

#[derive(Parser)]
struct Args {
    /// A file or folder of history for each of the waters
    #[arg(default_value = "assets/new-york/history.csv.zst")]
    histories: Vec<PathBuf>,
    /// The weights to start from
    #[arg(long, default_value = "assets/forecast/weights.json")]
    from: PathBuf,
    /// Where to write the fitted weights
    #[arg(long, default_value = "target/weights.json")]
    to: PathBuf,
    /// How many steps to take. With 0, the weights are only measured
    #[arg(long, default_value_t = 400)]
    steps: usize,
    /// Fit only the weights whose names contain one of these, such as `timing.`
    #[arg(long, value_delimiter = ',', default_value = ".")]
    only: Vec<String>,
    /// Also say how much the loss grows with each weight at 0
    #[arg(long)]
    ablate: bool,
    /// Fit the weights of expectations instead. Each history may then end in = and a file of places
    #[arg(long)]
    events: bool,
    /// Fit the weights of meetings instead
    #[arg(long, conflicts_with = "events")]
    meetings: bool,
    /// Cargo gives this to a benchmark, and not to its test
    #[arg(long, hide = true)]
    bench: bool,
}

/// The weights by group and name, as their file has them.
#[derive(Clone)]
struct Table(BTreeMap<String, BTreeMap<String, f64>>);

impl Table {
    fn read(path: &Path) -> Result<Self> {
        let table = Self(serde_json::from_slice(&fs::read(path)?)?);
        table.weights().map(|_| table)
    }

    fn write(&self, path: &Path) -> Result<()> {
        let mut rounded = self.clone();
        for value in rounded.values() {
            *value = format!("{value:.2e}").parse()?;
        }
        Ok(fs::write(path, serde_json::to_string_pretty(&rounded.0)? + "\n")?)
    }

    fn weights(&self) -> Result<Weights> {
        Ok(serde_json::from_value(serde_json::to_value(&self.0)?)?)
    }

    fn names(&self) -> Vec<String> {
        let groups = self.0.iter();
        groups
            .flat_map(|(group, it)| it.keys().map(move |name| format!("{group}.{name}")))
            .collect()
    }

    fn values(&mut self) -> impl Iterator<Item = &mut f64> {
        self.0.values_mut().flat_map(BTreeMap::values_mut)
    }

    fn scale(&mut self, index: usize, factor: f64) {
        self.values().skip(index).take(1).for_each(|value| *value *= factor);
    }

    /// Gives the weights with one of them multiplied.
    fn scaled(&self, index: usize, factor: f64) -> Result<Weights> {
        let mut table = self.clone();
        table.scale(index, factor);
        table.weights()
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    let mut fitted = None;
    if args.events || !args.bench {
        fitted =
            Some(events::fit(&args.histories, "assets/events/weights.json".as_ref(), args.bench)?);
    }
    if args.meetings || !args.bench {
        fitted = Some(meetings::fit(
            &args.histories,
            "assets/events/meetings.json".as_ref(),
            args.bench,
        )?);
    }
    if let Some(weights) = fitted.filter(|_| args.bench) {
        println!("\nThe weights are in {}.", args.to.display());
        return Ok(fs::write(&args.to, weights)?);
    }
    let most_reports = if args.bench { usize::MAX } else { 8000 };
    let split = |history: &PathBuf| Waters::split(history, most_reports);
    let waters = &args.histories.iter().map(split).collect::<Result<Vec<_>>>()?;
    let mut table =
        Table::read(&args.from).with_context(|| format!("cannot use {}", args.from.display()))?;
    let (steps, most_pairs) = if args.bench { (args.steps, 10_000) } else { (3, 10) };
    let mut usual = show("At the start", waters, &table, most_pairs)?;
    if steps > 0 {
        let is_free = |name: &str| args.only.iter().any(|part| name.contains(part));
        let free = table.names().into_iter().enumerate().filter(|(_, name)| is_free(name));
        let free: Vec<_> = free.map(|(index, _)| index).collect();
        descend(&mut table, &free, waters, &usual, steps)?;
        usual = show("Fitted", waters, &table, most_pairs)?;
    }
    if args.ablate || !args.bench {
        ablate(&table, waters, &usual, most_pairs / 4)?;
    }
    if args.bench && steps > 0 {
        table.write(&args.to).with_context(|| format!("cannot write {}", args.to.display()))?;
        println!("\nThe weights are in {}.", args.to.display());
    }
    Ok(())
}

/// Prints a table of the mean marks, and returns them.
fn show(title: &str, waters: &[Waters], table: &Table, most_pairs: usize) -> Result<Vec<Marks>> {
    let names = MARKS.map(|(name, _)| name).join(" | ");
    println!("\n### {title}\n\n| Waters | Pairs | {names} |\n|{}", "---|".repeat(MARKS.len() + 2));
    let weights = table.weights()?;
    let row = |waters: &Waters| {
        let marks = means(waters, &weights, most_pairs)?;
        let cell = |mark: f64| format!("{mark:.*}", if mark < 10.0 { 3 } else { 0 });
        let cells = marks.map(|mark| mark.map_or_else(String::new, cell)).join(" | ");
        println!("| {} | {} | {cells} |", waters.name, waters.pairs.len());
        Ok(marks)
    };
    waters.iter().map(row).collect()
}

/// Runs Adam (Kingma and Ba) on the weights' logarithms, so that their units do not matter and a
/// weight of 0 stays 0. All the waters count alike.
fn descend(
    table: &mut Table,
    free: &[usize],
    waters: &[Waters],
    usual: &[Marks],
    steps: usize,
) -> Result<()> {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut moments = vec![[0.0; 2]; free.len()];
    for step in 0..steps {
        let nudges: Vec<_> =
            moments.iter().map(|_| if rng.bool() { NUDGE } else { -NUDGE }).collect();
        let nudged = free.iter().zip(&nudges).map(|(&index, by)| table.scaled(index, by.exp()));
        let nudged = nudged.collect::<Result<Vec<_>>>()?;
        let weights = table.weights()?;
        let mut rises = vec![0.0; nudges.len()];
        for (waters, usual) in waters.iter().zip(usual) {
            for _ in 0..BATCH {
                let pair = &waters.pairs[rng.usize(..waters.pairs.len())];
                let before = mark(waters, pair, &weights)?;
                for (rise, nudged) in rises.iter_mut().zip(&nudged) {
                    *rise += worsening(&before, &mark(waters, pair, nudged)?, usual);
                }
            }
        }
        ensure!(rises.iter().all(|rise| rise.is_finite()), "the loss is not a number");
        let size = FIRST_STEP * (1.0 - step as f64 / steps as f64);
        let unbias = |moment: f64, decay: f64| moment / (1.0 - decay.powi(step as i32 + 1));
        for (at, [mean, square]) in moments.iter_mut().enumerate() {
            let slope = rises[at] / nudges[at];
            *mean += 0.1 * (slope - *mean);
            *square += 0.01 * (slope * slope - *square);
            let change = -size * unbias(*mean, 0.9) / (unbias(*square, 0.99).sqrt() + 1e-9);
            table.scale(free[at], change.exp());
        }
    }
    Ok(())
}

/// The other weights are not fitted again, so a small figure proves that a weight is not needed,
/// and a large one does not prove that it is.
fn ablate(table: &Table, waters: &[Waters], usual: &[Marks], most_pairs: usize) -> Result<()> {
    let names: Vec<_> = waters.iter().map(|waters| waters.name.as_str()).collect();
    println!("\n### Thousandths of loss gained with a weight at 0\n");
    println!("| Weight | {} |\n|{}", names.join(" | "), "---|".repeat(names.len() + 1));
    let mut rows = table.names();
    let without = (0..rows.len()).map(|index| table.scaled(index, 1e-4));
    let without = without.collect::<Result<Vec<_>>>()?;
    let weights = table.weights()?;
    for (waters, usual) in waters.iter().zip(usual) {
        let pairs = waters.pairs.iter().step_by(waters.pairs.len().div_ceil(most_pairs));
        let mut rises = vec![0.0; rows.len()];
        for pair in pairs.clone() {
            let before = mark(waters, pair, &weights)?;
            for (rise, without) in rises.iter_mut().zip(&without) {
                *rise += worsening(&before, &mark(waters, pair, without)?, usual);
            }
        }
        for (row, rise) in rows.iter_mut().zip(rises) {
            *row += &format!(" | {:.0}", 1000.0 * rise / pairs.len() as f64);
        }
    }
    rows.iter().for_each(|row| println!("| {row} |"));
    Ok(())
}
