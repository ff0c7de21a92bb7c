use super::*;

fn untimed() -> Report {
    changed(fix(), |report| report.time = None)
}

#[test]
fn any_talker_and_own_ship_sentences_are_read() {
    let payload = position_payload(MMSI, 56.5, -10.25);
    for address in ["AIVDM", "BSVDM", "ABVDM", "B1VDM", "AIVDO", "--VDM", "=IVDM", "1aVDM"] {
        let line = format!("!{}", checksummed(&format!("{address},1,1,,,{payload},0")));
        assert_eq!(reports(&line), [untimed()], "{address}");
    }
}

#[test]
fn the_time_is_found_wherever_a_feed_puts_it() {
    let (sentence, stamp) = (fix_sentence(), tags(&format!("c:{NOW}")));
    let gatehouse = checksummed("PGHP,1,2021,3,14,15,9,26,499,219,,2190999,1,28");
    for line in [
        format!("{}{sentence}", tags(&format!("s:north,c:{NOW},T:2001-01-01 00.00.00"))),
        format!("{}{sentence}", tags(&format!("c:{NOW}750"))),
        format!("{stamp}{}{sentence}", tags("s:north")),
        format!("{stamp}\r\n{sentence}\r\n"),
        format!("{}{sentence}", &stamp[1..]),
        format!("\\c:{NOW}*00\\{sentence}"),
        format!("{}$ABVSI,x*00\n{}{sentence}", tags(&format!("g:1-2-7,c:{NOW}")), tags("g:2-2-7")),
        format!("{}\n${gatehouse}\n{sentence}", tags("si:NET")),
        format!("{sentence},d-080,S2118,t150926.00,T26.48,r009999001,{NOW},1600000000"),
        format!("{sentence};2021-03-14 15:09:26"),
        format!("2021-03-14 15:09:26, {sentence}"),
        format!("[2021-03-14T16:09:26.120+01:00] north {sentence}"),
        format!("{NOW}.25,\"{sentence}\""),
        format!("14/03/2021 15:09:26\t{sentence}"),
        format!("2021-03-14 17:09:26 CEST: {sentence}"),
        format!("2021-03-14 23:09:26,+08:00,{sentence}"),
        format!("{sentence} ( MSG: 1, MMSI: 982199001, ppm: 0, timestamp: 20210314150926)"),
        format!(
            "${}\n{sentence}",
            checksummed("GPRMC,150926.00,A,5630.0,N,01000.0,E,5.0,30.0,140321,,,A")
        ),
        format!("${}\n{sentence}", checksummed("GNZDA,150926.00,14,03,2021,-01,00")),
    ] {
        assert_eq!(reports(&line), [fix()], "{line}");
    }
}

#[test]
fn a_stamp_on_its_own_line_serves_one_sentence_even_in_the_next_record() {
    let mut partition = Partition::default();
    assert_eq!(partition.send(&tags(&format!("c:{NOW}"))), [Decoded::Skipped(Reason::Comment)]);
    assert_eq!(partition.send(&fix_sentence()), [Decoded::Report(fix())]);
    assert_eq!(partition.send(&fix_sentence()), [Decoded::Report(untimed())]);
}

#[test]
fn a_clock_sentence_times_an_old_log_but_not_a_live_feed() {
    let time_of = |clock: &str, received| {
        let mut partition = Partition::default();
        let mut send = |line: &str| {
            partition.record(Record {
                value: line.as_bytes(),
                key: None,
                received: Some(time(received)),
            })
        };
        send(&format!("${}", checksummed(&format!("GPRMC,150926,{clock},,,A"))));
        send(&fix_sentence());
        only_reports(send(&fix_sentence()))[0].time.unwrap().seconds_since(time(0))
    };
    assert_eq!(time_of("A,,,,,,,140321", 9000), 0);
    assert_eq!(time_of("A,,,,,,,140321", 3), 3);
    assert_eq!(time_of("V,,,,,,,140321", 9000), 9000, "the receiver has no fix");
    let era_s = 1024 * 7 * 86_400;
    assert_eq!(
        time_of("A,,,,,,,140321", era_s),
        era_s,
        "the receiver's week number has rolled over"
    );
}

#[test]
fn local_times_follow_the_zone_setting() {
    let settings = input_with(|input| input.time_zone = "+02:00".into());
    let line = format!("2021-03-14 17:09:26, {}", fix_sentence());
    assert_eq!(load_with(&settings, line).unwrap().0, [fix()]);

    let settings = changed(settings, |input| input.time_zone = "Europe/Atlantis".into());
    assert!(Decoder::new(&settings).unwrap_err().to_string().starts_with("input.time_zone is"));
}

#[test]
fn the_records_time_stands_in_and_limits_the_reports_own() {
    let at = |value: &str, received| {
        let record = Record { value: value.as_bytes(), key: None, received: Some(time(received)) };
        Partition::default().record(record)
    };
    let stamped = format!("{}{}", tags(&format!("c:{NOW}")), fix_sentence());
    assert_eq!(at(&fix_sentence(), 0), [Decoded::Report(fix())]);
    assert_eq!(at(&stamped, 86_400), [Decoded::Report(fix())]);
    assert_eq!(at(&stamped, -600), [Decoded::Report(fix())]);
    assert_eq!(at(&stamped, -601), [Decoded::Rejected(Reason::FutureTime)]);
}

#[test]
fn a_line_or_record_may_hold_several_sentences() {
    let stamped = format!("{}{}", tags(&format!("c:{NOW}")), fix_sentence());
    for between in ["", " ", "\n", "\r", "\\r\\n", "\n# note\n$GPGGA,1*00\n"] {
        assert_eq!(reports(&[&*stamped; 2].join(between)), [fix(), fix()], "{between:?}");
    }
}

#[test]
fn what_is_valid_but_of_no_use_is_skipped() {
    assert_dropped("", Reason::Comment);
    assert_dropped(&format!("# {}", fix_sentence()), Reason::Comment);
    assert_dropped("$GPRMC,150926,A*00", Reason::OtherSentence);
    assert_dropped(&sentence(&payload(8, MMSI, &[], 72)), Reason::OtherType);
    assert_dropped(&sentence(&payload(24, MMSI, &[(2, 1)], 168)), Reason::OtherType);
    for message_type in [4, 9, 21] {
        assert_dropped(&sentence(&payload(message_type, MMSI, &[], 168)), Reason::NotAVessel);
    }
    for mmsi in [2_190_999, 111_219_001, 970_010_001, 992_190_001] {
        assert_dropped(&sentence(&position_payload(mmsi, 56.5, 10.0)), Reason::NotAVessel);
    }
}

#[test]
fn what_cannot_be_read_is_rejected() {
    let (good, payload) = (fix_sentence(), position_payload(MMSI, 56.5, -10.25));
    assert_dropped("hello", Reason::Unrecognised);
    assert_dropped(&good.replace(",A,", ",B,"), Reason::BadChecksum);
    assert_dropped(&good[..good.len() - 3], Reason::BadChecksum);
    assert_dropped(&sentence(&payload[..27]), Reason::ShortPayload);
    assert_dropped(&sentence(""), Reason::ShortPayload);
    assert_dropped(&sentence(&format!("{}~", &payload[..27])), Reason::BadSentence);
    assert_dropped(&format!("!{}", checksummed("AIVDM,1,2,,A,1,0")), Reason::BadSentence);
    assert_dropped(&sentence(&position_payload(0, 56.5, 10.0)), Reason::BadMmsi);
    assert_dropped(&sentence(&position_payload(MMSI, 95.0, 10.0)), Reason::BadPosition);
    assert_dropped(&format!("{}{good}", tags("c:12")), Reason::BadTime);
    assert_dropped(&format!("2021-02-30 00:00:00 {good}"), Reason::BadTime);
    assert_dropped(&format!("01/02/2021 00:00:00 {good}"), Reason::AmbiguousDate);
}

#[test]
fn long_payloads_and_wrong_fill_bits_are_read() {
    let payload = position_payload(MMSI, 56.5, -10.25);
    for fields in [format!("{payload}w0w,0"), format!("{payload},5"), format!("{payload},")] {
        let line = format!("!{}", checksummed(&format!("AIVDM,1,1,,A,{fields}")));
        assert_eq!(reports(&line), [untimed()], "{fields}");
    }
    let of_420_bits = sentence(&voyage_payload(MMSI, "DKAAR")[..70]);
    assert_eq!(reports(&of_420_bits)[0].destination, text("DKAAR"));
}

#[test]
fn not_available_is_never_data() {
    assert_dropped(&sentence(&position_payload(MMSI, 91.0, 181.0)), Reason::NoPosition);
    assert_dropped(&sentence(&position_payload(MMSI, 56.5, 181.0)), Reason::NoPosition);
    let long_range = |lat: i64, lon: i64| {
        let fields = [(2, 0), (4, -1), (18, lon), (17, lat), (6, 63), (9, 511)];
        sentence(&payload(27, MMSI, &fields, 96))
    };
    assert_dropped(&long_range(91 * 600, 181 * 600), Reason::NoPosition);
    assert_eq!(reports(&long_range(33_900, -6150)), [changed(untimed(), |fix| fix.coarse = true)]);
}

#[test]
fn class_b_gives_motion_and_names() {
    let motion = vec![(8, 0), (10, 87), (1, 0), (28, -6_150_000), (27, 33_900_000), (12, 3359)];
    let moving =
        changed(untimed(), |fix| (fix.speed_kn, fix.course_deg) = (Some(8.7), Some(335.9)));
    assert_eq!(reports(&sentence(&payload(18, MMSI, &motion, 168))), std::slice::from_ref(&moving));

    let fields = [motion, vec![(19, 0)], letters("TERN"), vec![(8, 36)]];
    let extended = payload(19, MMSI, &fields.concat(), 312);
    assert_eq!(
        reports(&sentence(&extended)),
        [changed(moving, |fix| (fix.name, fix.ship_type) = (Some("TERN".into()), Some(36)))]
    );

    let part_a = payload(24, MMSI, &[vec![(2, 0)], letters(" TERN @OLD")].concat(), 160);
    assert_eq!(reports(&sentence(&part_a))[0].name.as_deref(), Some("TERN"));
    let part_b = payload(24, MMSI, &[(2, 1), (8, 37)], 168);
    assert_eq!(reports(&sentence(&part_b))[0].ship_type, Some(37));
}

#[test]
fn written_sentences_read_back_here_and_in_another_decoder() {
    let mut rng = fastrand::Rng::with_seed(1);
    for _ in 0..2_000 {
        let mut degrees = |limit: i32| f64::from(rng.i32(-limit * 100..=limit * 100)) / 100.0;
        let mut report =
            Report::fix(MMSI, time(0), Position::new(degrees(90), degrees(180)).unwrap());
        report.coarse = rng.bool();
        report.speed_kn = rng.bool().then(|| f32::from(rng.u8(..63)));
        report.course_deg = rng.bool().then(|| f32::from(rng.u16(..360)));
        let name = rng.bool().then(|| "SEA OTTER".to_owned());
        let destination = rng.choice([None, text(""), text("DEHAM>DKAAR VIA KIEL")]).flatten();
        let whole = changed(report.clone(), |all| {
            (all.name, all.destination) = (name, destination);
            all.ship_type = rng.bool().then(|| rng.u8(1..));
        });

        let mut written = Vec::new();
        input::write_nmea(&whole, &mut written);
        let written = String::from_utf8(written).unwrap();
        let mut read = reports(&written);
        assert_eq!(read.pop(), Some(report));
        assert_eq!(read.last().and_then(|last| last.ship_type), whole.ship_type);
        let first = read.into_iter().next().unwrap_or_default();
        assert_eq!((first.name, first.destination), (whole.name, whole.destination));

        let mut other = aivdm::LineDecoder::<128>::default();
        for line in written.lines() {
            other.feed(&line[line.find('!').unwrap()..]).unwrap();
        }
    }
}

#[test]
fn a_huge_line_is_refused_and_the_next_is_read() {
    let (reports, tally) = load(format!("{0}\n{1}\n{0}", fix_sentence(), "x".repeat(3 << 20)));
    assert_eq!((reports.len(), tally.count(Reason::TooLarge), tally.records), (2, 1, 3));
    assert!(refusal("x".repeat(3 << 20)).contains("line 1 is a line or JSON object over 1 MiB"));
}
