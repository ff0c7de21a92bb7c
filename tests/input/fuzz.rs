//! Mutates good input of every kind. `FUZZ_ROUNDS=1000000` makes a long run of it.

use fastrand::Rng;

use super::*;

/// Pieces of each grammar, and values at the edges of their ranges.
#[rustfmt::skip]
const TOKENS: &[&str] = &[
    "\n", "\r", "\"", "\\", ",", ";", " ", "*", "!", "$", ":", "{", "}", "[", "]", "-", ".", "/",
    "0", "9", "w", "e", "\0", "é", "\u{feff}", "null", "NaN", "1e308", "4294967296", "-91", "181",
    "99/99/9999 ", "01/02/03 04:05 ", "0000-01-01T00:00:00+14", "9999-12-31 23:59:60-14", "data:",
    "\\g:1-2-3\\", "\\g:2-2-3\\", "\"msgs\":[", "\"destination\":{", "mmsi", "(", ")", "=",
    " (km/h)", " (UTC+8)", " (yymmddhhmm)", " CST", "\"values\":[", "{\"0\":", "POINT Z(", "\0\0\0\0*",
    "'", "@data\n", "@attribute x date ", " PM", "오후", ",W", " kn", "°", "_min", "/Date(", "e+12",
];

fn rounds(default: usize) -> usize {
    std::env::var("FUZZ_ROUNDS").map_or(default, |rounds| rounds.parse().unwrap())
}

fn seeds() -> Vec<Vec<u8>> {
    let [first, last] = voyage_parts(MMSI, "DEHAM>DKAAR", 3, 'A');
    let gatehouse = checksummed("PGHP,1,2021,3,14,15,9,26,499,219,,2190999,1,28");
    let mut seeds = vec![
        format!("{}{first}\n{}{last}", tags(&format!("g:1-2-3,s:north,c:{NOW}")), tags("g:2-2-3")),
        format!("${gatehouse}\n{first}\n{first}\n{last},r01,{NOW}"),
        format!("Sun Mar 14 15:09:26 UTC 2021 {}", fix_sentence()),
        "mmsi,time,name,lat,lon\n219000123,14-Mar-2021 3:09 PM,\"A\n\"\"B\",56.5,-10.25\n".into(),
    ];
    let types = [18, 19, 24, 27];
    seeds.extend(types.map(|kind| sentence(&payload(kind, MMSI, &letters("0SEA OTTER"), 312))));
    seeds.extend(json::provider_shapes().into_iter().chain(csv::spellings()));
    seeds.extend(nested::shapes().into_iter().chain(rules::spellings()));
    seeds.push(format!("${}\n{}", checksummed("GPZDA,150926,14,03,2021,,"), fix_sentence()));
    let point = "0101000020E610000000000000008024C00000000000404C40";
    let columns = [
        ("Time (dd/mm/yy UTC+1)", "14/03/21 16:09"),
        ("geom", point),
        ("speed_kmh", "9"),
        ("type", "AIS.27"),
    ];
    seeds.extend(binding::with(&columns, &["time", "lat", "lon"]));
    seeds.into_iter().map(String::into_bytes).collect()
}

fn mutated(rng: &mut Rng, seeds: &[Vec<u8>]) -> Vec<u8> {
    let mut bytes = rng.choice(seeds).unwrap().clone();
    for _ in 0..rng.usize(1..5) {
        let at = rng.usize(..=bytes.len());
        let span = at..bytes.len().min(at + rng.usize(..12));
        match rng.u8(..6) {
            0 => drop(bytes.splice(span, [rng.u8(..)])),
            1 => drop(bytes.splice(span, rng.choice(TOKENS).unwrap().bytes())),
            2 => drop(bytes.splice(at..at, rng.choice(TOKENS).unwrap().bytes())),
            3 => drop(bytes.drain(span)),
            4 => bytes.extend_from_within(at..),
            _ => bytes.extend(b"\n".iter().chain(rng.choice(seeds).unwrap())),
        }
    }
    if rng.bool() {
        mend_checksums(&mut bytes);
    }
    bytes
}

/// Lets mutations past the checksum, to the code behind it.
fn mend_checksums(bytes: &mut [u8]) {
    let mut sum = 0;
    for at in 0..bytes.len().saturating_sub(2) {
        match bytes[at] {
            b'!' | b'$' => sum = 0,
            b'*' => bytes[at + 1..at + 3].copy_from_slice(format!("{sum:02X}").as_bytes()),
            byte => sum ^= byte,
        }
    }
}

/// Whatever went in, what comes out can be written and read again.
fn assert_sound(report: &Report) {
    let mut written = Vec::new();
    input::write_nmea(report, &mut written);
    written.clear();
    report.write_json(&mut written);
    assert_eq!(reports(std::str::from_utf8(&written).unwrap()), std::slice::from_ref(report));
}

#[test]
fn no_record_causes_a_panic_or_goes_uncounted() {
    let (mut rng, seeds) = (Rng::with_seed(1), seeds());
    let mut partition = Partition::new(&input_with(|input| {
        input.time_zone = "-09:30".into();
    }));
    let mut stored = Vec::new();
    for round in 0..rounds(20_000) {
        let value = mutated(&mut rng, &seeds);
        let key = rng.bool().then_some(&b"219000123"[..]);
        let received = rng.bool().then(|| time(round as i64 / 10));
        let found = partition.record(Record { value: &value, key, received });
        assert!(!found.is_empty(), "{}", value.escape_ascii());
        only_reports(found).iter().for_each(assert_sound);
        if round % 100 == 0 {
            stored.clear();
            partition.fragments.encode(&mut stored);
            partition.fragments = Fragments::decode(&stored).unwrap();
        }
    }
}

#[test]
fn no_file_causes_a_panic_or_loses_count() {
    let (mut rng, mut seeds) = (Rng::with_seed(2), seeds());
    let table = &csv::spellings()[0];
    seeds.push(table.encode_utf16().flat_map(u16::to_le_bytes).collect());
    let table = table.as_bytes();
    seeds.extend([archives::gzip(table), archives::zstd(table), archives::zip(&[("a", table)])]);
    for _ in 0..rounds(20_000) / 10 {
        assert_counted(&InputSettings::default(), &mutated(&mut rng, &seeds));
    }
}

#[test]
fn no_setting_causes_a_panic() {
    let (mut rng, seeds) = (Rng::with_seed(3), seeds());
    let settings =
        ["mmsi", "lat (1e-6)", "time (yy-mm-dd UTC+8)", "value.lon", "(km/h)", "3"].map(Vec::from);
    for _ in 0..rounds(20_000) / 10 {
        let setting = String::from_utf8_lossy(&mutated(&mut rng, &settings)).into_owned();
        let settings = input_with(|input| {
            let InputSettings { mmsi_column, time_column, lat_column, speed_column, .. } = input;
            *rng.choice([mmsi_column, time_column, lat_column, speed_column]).unwrap() = setting;
        });
        assert_counted(&settings, rng.choice(&seeds).unwrap());
    }
}

/// Bytes are changed in place, since moving any would only break the footer's offsets.
#[test]
fn no_damage_to_parquet_causes_a_panic_or_loses_count() {
    let (mut rng, seeds) = (Rng::with_seed(4), parquet::spellings());
    for _ in 0..rounds(20_000) / 10 {
        let mut file = rng.choice(&seeds).unwrap().clone();
        for _ in 0..rng.usize(1..4) {
            let at = rng.usize(4..file.len() - 4);
            file[at] = if rng.bool() { rng.u8(..) } else { file[at] ^ 1 << rng.u8(..8) };
        }
        assert_counted(&InputSettings::default(), &file);
    }
}

fn assert_counted(settings: &InputSettings, file: &[u8]) {
    if let Ok((reports, tally)) = load_with(settings, file) {
        let dropped: u64 = tally.dropped.values().map(|dropped| dropped.count).sum();
        assert_eq!(tally.records, reports.len() as u64 + dropped);
        // An id of the user's own may lie in a range that an MMSI may not.
        reports.iter().filter(|_| settings.mmsi_column.is_empty()).for_each(assert_sound);
    }
}
