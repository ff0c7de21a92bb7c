//! A new snapshot, while the worker runs.

use std::fs;
use std::path::Path;

use crate::rig::{Process, active, output_of};
use crate::trial::{Trial, see_progress};

const SWAPPED: &str = r#"active_snapshot_swaps_total{outcome="swapped"}"#;
const REFUSED: &str = r#"active_snapshot_swaps_total{outcome="refused"}"#;

fn rename_into_place(trial: &Trial, bytes: &[u8]) {
    let aside = trial.folder.path().join("aside");
    fs::write(&aside, bytes).unwrap();
    fs::rename(aside, &trial.snapshot).unwrap();
}

fn serves(worker: &Process, snapshot: &Path) -> bool {
    let id = active_ais::svti::Snapshot::open(snapshot).unwrap().id();
    worker.metric(&format!(r#"active_snapshot_info{{id="{id}"}}"#)) == 1.0
        && worker.metric("active_snapshot_info") == 1.0
}

#[test]
fn a_snapshot_is_swapped_under_load_and_a_bad_one_refused() {
    let trial = Trial::new();
    let (old, new) = (trial.build(0), trial.build(1));
    let load = trial.load();
    let mut worker = trial.worker(&["worker.search_threads=2"]);
    see_progress(&mut worker);

    let mut flipped = fs::read(&new).unwrap();
    let middle = flipped.len() / 2;
    flipped[middle] ^= 1;
    rename_into_place(&trial, &flipped);
    worker.wait_for(REFUSED, 1.0);
    worker.signal("HUP");
    worker.wait_for(REFUSED, 2.0);

    let (csv, unlike) = (new.with_extension("csv"), trial.folder.path().join("unlike.svti"));
    output_of(
        active().arg("build").arg(csv).args(["--set", "track.min_step_m=75", "-o"]).arg(&unlike),
    );
    rename_into_place(&trial, &fs::read(unlike).unwrap());
    worker.wait_until("it names the setting", |it| it.log().contains("track.min_step_m"));
    assert!(serves(&worker, &old));
    see_progress(&mut worker);

    rename_into_place(&trial, &fs::read(&new).unwrap());
    worker.wait_for(SWAPPED, 1.0);
    worker.wait_until("it serves the new one", |it| serves(it, &new));
    // The first results counted after a swap may have been computed before it.
    (0..3).for_each(|_| see_progress(&mut worker));

    let sent = load.finish();
    let (by_old, by_new) = (trial.search(&old, &sent), trial.search(&new, &sent));
    let committed = trial.committed(&by_old, vec![worker]);
    assert!(committed.keys().eq(by_old.keys()));
    let mut saw_both = false;
    for (mmsi, results) in &committed {
        let before =
            results.iter().zip(&by_old[mmsi]).take_while(|(found, old)| found == old).count();
        assert_eq!(results[before..], by_new[mmsi][before..], "vessel {mmsi}");
        saw_both |= 0 < before && before < results.len();
    }
    assert!(saw_both);
}
