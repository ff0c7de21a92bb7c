use active_ais::input::FragmentsError;

use super::*;

const OTHER: u32 = MMSI + 1;

/// Two messages with the same sequence number on the same channel.
fn rivals() -> ([String; 2], [String; 2]) {
    (voyage_parts(MMSI, "FREDERIKSHAVN", 3, 'A'), voyage_parts(OTHER, "KRISTIANSAND", 3, 'A'))
}

/// Sends each line as a record, through the stored form as if the worker restarted every time.
fn destinations(lines: &[&str]) -> Vec<(u32, String)> {
    let mut partition = Partition::default();
    let (mut stored, mut found) = (Vec::new(), Vec::new());
    partition.fragments.encode(&mut stored);
    for line in lines {
        partition.fragments = Fragments::decode(&stored).unwrap();
        found.extend(only_reports(partition.send(line)));
        if partition.fragments.take_changed() {
            stored.clear();
            partition.fragments.encode(&mut stored);
        }
    }
    let declared = |report: Report| match report.destination? {
        Declared::Text(text) => Some((report.mmsi, text)),
        Declared::Position(_) => None,
    };
    found.into_iter().filter_map(declared).collect()
}

fn both() -> [(u32, String); 2] {
    [(MMSI, "FREDERIKSHAVN".into()), (OTHER, "KRISTIANSAND".into())]
}

#[test]
fn a_message_takes_the_time_of_its_first_part() {
    let ([first, last], _) = rivals();
    let mut partition = Partition::default();
    let held = partition.send(&(tags(&format!("g:1-2-41,s:north,c:{NOW}")) + &first));
    assert_eq!(held, [Decoded::Skipped(Reason::FragmentHeld)]);
    let report = only_reports(partition.send(&(tags("g:2-2-41") + &last))).remove(0);
    assert_eq!((report.time, report.name.as_deref()), (Some(time(0)), Some("SEA OTTER")));
    assert!(partition.fragments.is_empty());
}

#[test]
fn interleaved_messages_are_told_apart_by_source_group_channel_or_sequence() {
    let ([a1, a2], [b1, b2]) = rivals();
    let tagged = |marks: [&str; 4]| {
        let lines = marks.into_iter().zip([&a1, &b1, &a2, &b2]);
        lines.map(|(mark, line)| tags(mark) + line).collect::<Vec<_>>()
    };
    let beside = |[b1, b2]: [String; 2]| vec![a1.clone(), b1, a2.clone(), b2];
    for lines in [
        tagged(["s:north", "s:south", "s:north", "s:south"]),
        tagged(["g:1-2-1,s:north", "g:1-2-2,s:south", "g:2-2-1", "g:2-2-2"]),
        tagged(["1G2:1", "1G2:2", "2G2:1", "2G2:2"]),
        vec![format!("{a1},r01"), format!("{b1},r02"), format!("{a2},r01"), format!("{b2},r02")],
        beside(voyage_parts(OTHER, "KRISTIANSAND", 3, 'B')),
        beside(voyage_parts(OTHER, "KRISTIANSAND", 4, 'A')),
    ] {
        let lines: Vec<&str> = lines.iter().map(String::as_str).collect();
        assert_eq!(destinations(&lines), both(), "{lines:?}");
    }
}

#[test]
fn the_records_key_is_part_of_the_source() {
    let ([a1, a2], [b1, b2]) = rivals();
    let mut partition = Partition::default();
    let found = [("north", a1), ("south", b1), ("north", a2), ("south", b2)].map(|(key, line)| {
        let record = Record { value: line.as_bytes(), key: Some(key.as_bytes()), received: None };
        only_reports(partition.record(record)).pop().and_then(|report| report.destination)
    });
    assert_eq!(found, [None, None, text("FREDERIKSHAVN"), text("KRISTIANSAND")]);
}

#[test]
fn parts_are_never_spliced_across_receivers() {
    let ([a1, a2], [b1, b2]) = rivals();
    assert_eq!(destinations(&[&(tags("s:north") + &a1), &(tags("s:south") + &b2)]), []);
    assert_eq!(destinations(&[&a1, &fix_sentence(), &(tags("s:south") + &b2)]), []);
    assert_eq!(destinations(&[&a1, &b1, &a2, &b2]), []);
}

#[test]
fn one_message_heard_twice_is_not_in_doubt() {
    let ([first, last], _) = rivals();
    assert_eq!(destinations(&[&first, &first, &last, &last]).len(), 2);
}

#[test]
fn a_start_that_lost_its_end_gives_way_to_the_next() {
    let ([a1, a2], [b1, b2]) = rivals();
    let named = [&a1, &b1, &b2].map(|line| tags("s:north") + line);
    assert_eq!(destinations(&named.each_ref().map(String::as_str)), both()[1..]);

    let meanwhile = vec![fix_sentence(); 20].join("\n");
    assert_eq!(destinations(&[&a1, &meanwhile, &b1, &b2, &a2]), both()[1..]);
}

#[test]
fn a_gatehouse_line_does_not_disown_a_tagged_group() {
    let ([first, last], _) = rivals();
    let gatehouse = format!("${}", checksummed("PGHP,1,2021,3,14,15,9,26,0,219,,,1,00"));
    let (first, last) = (tags("g:1-2-5,s:orbit") + &first, tags("g:2-2-5") + &last);
    assert_eq!(destinations(&[&gatehouse, &first, &last]), both()[..1]);
}

#[test]
fn fragments_expire_by_time_and_by_count() {
    let ([first, last], _) = rivals();
    let at = |seconds: i64, line: &str| tags(&format!("c:{}", NOW + seconds)) + line;
    assert_eq!(destinations(&[&at(0, &first), &at(5, &last)]).len(), 1);
    assert_eq!(destinations(&[&at(0, &first), &at(6, &last)]), []);
    let grouped =
        |seconds| [tags("g:1-2-7") + &at(0, &first), tags("g:2-2-7") + &at(seconds, &last)];
    assert_eq!(
        [60, 61]
            .map(|seconds| destinations(&grouped(seconds).each_ref().map(String::as_str)).len()),
        [1, 0]
    );
    assert_eq!(destinations(&[&first, &vec![fix_sentence(); 10_000].join("\n"), &last]), []);

    let mut partition = Partition::default();
    let mut send = |line: &str, seconds| {
        partition.record(Record {
            value: line.as_bytes(),
            key: None,
            received: Some(time(seconds)),
        })
    };
    send(&first, 0);
    assert_eq!(send(&fix_sentence(), 61)[0], Decoded::Skipped(Reason::FragmentLost));
    assert!(partition.fragments.is_empty());
}

#[test]
fn orphans_are_counted() {
    let ([first, last], _) = rivals();
    let (_, tally) = load([last, fix_sentence(), first].join("\n"));
    assert_eq!(tally.count(Reason::FragmentLost), 2);
}

#[test]
fn a_flood_of_first_parts_is_bounded() {
    let long = format!("!{}", checksummed(&format!("AIVDM,9,1,999999999,A,{},0", "5".repeat(500))));
    let mut partition = Partition::default();
    let mut lost = 0;
    for n in 0..3_000 {
        let marks = |group| tags(&format!("g:1-9-{group}{n},s:{n},c:{NOW}"));
        let value = format!("{}{long}\n{}$GPGGA,*00", marks(1), marks(2));
        let record = Record { value: value.as_bytes(), key: Some(b"key"), received: Some(time(0)) };
        let found = partition.record(record);
        lost += usize::from(found.contains(&Decoded::Skipped(Reason::FragmentLost)));
    }
    let mut stored = Vec::new();
    partition.fragments.encode(&mut stored);
    assert_eq!(lost, 3_000 - 1_024);
    assert!(stored.len() < 200_000, "{}", stored.len());
}

#[test]
fn whole_sentences_leave_nothing_to_store() {
    let mut partition = Partition::default();
    partition.send(&fix_sentence());
    assert!(!partition.fragments.take_changed());
}

/// The first part of `rivals().0` from "north" at `NOW`, then a stamp a second later.
const VERSION_1: &[u8] = include_bytes!("../fixtures/fragments-v1.bin");

#[test]
fn version_1_still_opens() {
    let ([_, last], _) = rivals();
    let mut partition =
        Partition { fragments: Fragments::decode(VERSION_1).unwrap(), ..Partition::default() };
    assert_eq!(only_reports(partition.send(&fix_sentence()))[0].time, Some(time(1)));
    let report = only_reports(partition.send(&(tags("s:north") + &last))).remove(0);
    assert_eq!((report.time, report.destination), (Some(time(0)), text("FREDERIKSHAVN")));
}

#[test]
fn too_new_is_told_from_corrupt() {
    for at in 0..VERSION_1.len() {
        let flipped = changed(VERSION_1.to_vec(), |bytes| bytes[at] ^= 4);
        assert_eq!(Fragments::decode(&flipped).unwrap_err(), FragmentsError::Corrupt);
        assert_eq!(Fragments::decode(&VERSION_1[..at]).unwrap_err(), FragmentsError::Corrupt);
    }
    let mut newer = vec![2, 42];
    newer.extend((xxhash_rust::xxh3::xxh3_64(&newer) as u32).to_le_bytes());
    assert_eq!(Fragments::decode(&newer).unwrap_err(), FragmentsError::TooNew(2));
}
