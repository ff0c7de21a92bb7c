use super::*;
use crate::input::{Declared, InputSettings, Record, write_nmea};
use crate::{Position, Report};

const A: u32 = 219_000_001;
const B: u32 = 219_000_002;

fn decoder() -> Decoder {
    Decoder::new(&InputSettings::default()).unwrap()
}

fn lines_of(report: &Report) -> Vec<String> {
    let mut nmea = Vec::new();
    write_nmea(report, &mut nmea);
    String::from_utf8(nmea).unwrap().lines().map(Into::into).collect()
}

fn fix(mmsi: u32) -> String {
    lines_of(&Report { mmsi, position: Position::new(56.0, 11.0), ..Report::default() }).remove(0)
}

fn sentence(body: &str) -> String {
    format!("!{body}*{:02X}", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// A vessel's name and destination, as a message of `N` parts.
fn voyage<const N: usize>(mmsi: u32, sequence: u8) -> [String; N] {
    let destination = Some(Declared::Text(format!("THE BERTH OF {}", mmsi % 1000)));
    let lines =
        lines_of(&Report { mmsi, name: Some("TERN".into()), destination, ..Report::default() });
    let payload: String = lines.iter().map(|line| line.split(',').nth(5).unwrap()).collect();
    let mut chunks = payload.as_bytes().chunks(payload.len().div_ceil(N));
    std::array::from_fn(|index| {
        let chunk = str::from_utf8(chunks.next().unwrap()).unwrap();
        sentence(&format!("AIVDM,{N},{},{sequence},A,{chunk},0", index + 1))
    })
}

fn keyed(messages: Vec<Message>) -> Vec<(Option<u32>, String)> {
    messages.into_iter().map(|it| (it.mmsi, String::from_utf8(it.text).unwrap())).collect()
}

/// The messages of a connection that sends these lines and ends.
fn frame(lines: &[&str]) -> Vec<(Option<u32>, String)> {
    let decoder = decoder();
    let mut out = Vec::new();
    let mut framer = Framer::new(&decoder);
    framer.push(lines.join("\r\n").as_bytes(), false, &mut out);
    framer.finish(&mut out);
    keyed(out)
}

#[test]
fn interleaved_messages_each_get_a_record_with_all_their_parts() {
    let [a1, a2, a3] = voyage(A, 1);
    let [b1, b2] = voyage(B, 2);
    assert_eq!(
        frame(&[&a1, &b1, &a2, &fix(B), &b2, &a3]),
        [(Some(B), fix(B)), (Some(B), [b1, b2].join("\n")), (Some(A), [a1, a2, a3].join("\n"))]
    );
}

#[test]
fn parts_are_joined_by_their_receiver_and_never_by_a_guess() {
    let [a1, a2] = voyage(A, 1);
    let [b1, b2] = voyage(B, 1);
    let in_doubt = frame(&[&a1, &b1, &a2, &b2]);
    assert_eq!(in_doubt.len(), 4, "{in_doubt:?}");

    let [a1, a2] = [a1, a2].map(|part| format!(r"\s:north*00\{part}"));
    let [b1, b2] = [b1, b2].map(|part| format!(r"\s:south*00\{part}"));
    assert_eq!(
        frame(&[&a1, &b1, &a2, &b2]),
        [(Some(A), [a1, a2].join("\n")), (Some(B), [b1, b2].join("\n"))]
    );
}

#[test]
fn a_time_on_a_line_of_its_own_stays_with_its_sentence() {
    let stamp = r"\c:1600000000*00\";
    assert_eq!(
        frame(&[stamp, "# a comment", &fix(A), &fix(B)]),
        [
            (None, "# a comment".into()),
            (Some(A), format!("{stamp}\n{}", fix(A))),
            (Some(B), fix(B))
        ]
    );
}

#[test]
fn a_station_that_is_no_vessel_has_its_key_and_what_is_unreadable_has_none() {
    let base_station = sentence(&fix(A)[1..].split('*').next().unwrap().replace(",A,1", ",A,4"));
    assert_ne!(base_station, fix(A));
    let damaged = fix(A).replace(",A,", ",B,");
    assert_eq!(
        frame(&[&base_station, &damaged, " hello ", &fix(A)[..20]]),
        [
            (Some(A), base_station),
            (None, damaged),
            (None, " hello ".into()),
            (None, fix(A)[..20].into())
        ]
    );
}

#[test]
fn a_part_waits_for_the_rest_for_five_seconds_and_in_bounded_memory() {
    let decoder = decoder();
    let mut out = Vec::new();
    let mut framer = Framer::new(&decoder);
    let [first, _] = voyage(A, 1);
    framer.push(format!("{first}\n").as_bytes(), false, &mut out);
    framer.waited(Duration::from_secs(4), &mut out);
    assert!(out.is_empty() && !framer.is_empty());
    framer.waited(Duration::from_secs(2), &mut out);
    assert_eq!(keyed(std::mem::take(&mut out)), [(Some(A), first.clone())]);

    framer.push(format!("{first}\n").repeat(5000).as_bytes(), false, &mut out);
    assert!(out.len() > 3500, "{}", out.len());
}

/// The messages of a sender of these datagrams, which has not ended.
fn of_datagrams<T: AsRef<[u8]>>(
    datagrams: impl IntoIterator<Item = T>,
) -> Vec<(Option<u32>, String)> {
    let decoder = decoder();
    let mut out = Vec::new();
    let mut framer = Framer::new(&decoder);
    datagrams.into_iter().for_each(|datagram| framer.push_datagram(datagram.as_ref(), &mut out));
    keyed(out)
}

#[test]
fn datagrams_may_cut_lines_anywhere_or_leave_out_their_endings() {
    let tagged = format!(r"\s:north,c:1600000000*00\{}", fix(B));
    let lines = [fix(A), tagged.clone(), voyage::<2>(A, 1).join("\n"), fix(B)];
    let expected: Vec<_> = [A, B, A, B].map(Some).into_iter().zip(lines.clone()).collect();
    let text = lines.join("\r\n") + "\r\n";
    for size in 1..text.len() {
        let found = of_datagrams(text.as_bytes().chunks(size));
        // A tag block that ends a datagram may be taken for a line of its own.
        let joined = found.into_iter().map(|(mmsi, text)| (mmsi, text.replace("\\\n", "\\")));
        assert_eq!(joined.collect::<Vec<_>>(), expected, "{size} bytes");
    }
    assert_eq!(of_datagrams(text.lines()), expected);

    let timed = format!("{},1600000000", fix(A));
    let cut = [&timed[..30], &timed[30..timed.len() - 4], "0000\n"];
    assert_eq!(of_datagrams(cut), [(Some(A), timed.clone())]);
}

#[test]
fn a_line_whose_rest_is_lost_spoils_no_other_and_goes_in_alone() {
    let json = format!(r#"{{"mmsi": {B}, "lat": 56.0, "lon": 11.0}}"#);
    let sent = [&fix(A)[..30], &fix(B), "hello", &json, &json[..20], &json].map(String::from);
    let keys = [None, Some(B), None, Some(B), None, Some(B)];
    assert_eq!(of_datagrams(&sent), keys.into_iter().zip(sent.clone()).collect::<Vec<_>>());

    let decoder = decoder();
    let (mut framer, mut out) = (Framer::new(&decoder), Vec::new());
    framer.push_datagram(sent[0].as_bytes(), &mut out);
    framer.waited(Duration::from_secs(4), &mut out);
    assert!(out.is_empty());
    framer.waited(Duration::from_secs(2), &mut out);
    assert!(out.len() == 1 && framer.is_empty());
}

#[test]
fn a_record_carries_the_time_of_a_clock_sentence_unless_that_is_now_or_ahead() {
    let zda = |time: Time| {
        let time = jiff::Timestamp::from_second(time.unix()).unwrap();
        sentence(&format!("GPZDA,{},,", time.strftime("%H%M%S,%d,%m,%Y"))).replacen('!', "$", 1)
    };
    let times = |clock: &str| {
        let [first, second] = voyage(B, 1);
        let own = format!(r"\c:1500000000*00\{}", fix(B));
        let records = frame(&[clock, &fix(A), &first, &second, &own]);
        let time = |(_, text): &(_, String)| match decode_alone(&decoder(), text.as_bytes()).pop() {
            Some(Decoded::Report(report)) => report.time.map(Time::unix),
            other => panic!("{text}: {other:?}"),
        };
        records[1..].iter().map(time).collect::<Vec<_>>()
    };
    let then = [1_615_734_566, 1_615_734_566, 1_500_000_000].map(Some);
    let rmc = sentence("GPRMC,150926,A,5600.0,N,01100.0,E,0.0,0.0,140321,,").replacen('!', "$", 1);
    assert_eq!(times(&rmc), then);
    assert_eq!(times(&zda(Time(1_615_734_566))), then);
    for ahead_s in [0, 7200] {
        assert_eq!(times(&zda(Time(Time::now().0 + ahead_s))), [None, None, then[2]]);
    }
}

#[test]
fn a_line_that_never_ends_is_cut_and_the_next_is_read() {
    let decoder = decoder();
    let mut out = Vec::new();
    let mut framer = Framer::new(&decoder);
    for _ in 0..100 {
        framer.push(&[b'x'; 65_536], false, &mut out);
        assert!(framer.unfinished.len() <= 1 << 20);
    }
    framer.push(format!("\n{}\n", fix(A)).as_bytes(), false, &mut out);
    assert_eq!(out.iter().map(|message| message.mmsi).collect::<Vec<_>>(), [None, Some(A)]);
}

#[test]
fn json_is_keyed_however_it_is_wrapped() {
    let [a, b] = [A, B].map(|mmsi| format!(r#"{{"mmsi": {mmsi}, "lat": 56.0, "lon": 11.0}}"#));
    let expected = [(Some(A), a.clone()), (Some(B), b.clone())];
    assert_eq!(frame(&[&format!("[{a},"), &format!("{b}]")]), expected);
    assert_eq!(frame(&[&format!("data: {a}"), "", &format!("data: {b}")]), expected);
    assert_eq!(frame(&[&format!(r#"{{"protocol": "x", "msgs": [{a}, {b}]}}"#)]), expected);
    let spread = a.replace(", ", ",\n  ");
    assert_eq!(frame(&[&spread]), [(Some(A), spread)]);

    let nameless = r#"{"lat": 1.0, "lon": 2.0}"#;
    assert_eq!(
        frame(&[&format!(r#"{{"msgs": [{a}, {nameless}]}}"#)]),
        [(Some(A), a.clone()), (None, nameless.into())]
    );
    assert_eq!(frame(&[&format!("[{a},"), &fix(B), &fix(A)])[2], (Some(A), fix(A)));
}

#[test]
fn a_row_keeps_the_header_that_gives_its_units() {
    let header = r#"{"ERROR":false,"FORMAT":"AIS","RECORDS":1}"#;
    let row =
        format!(r#"{{"MMSI":{A},"TIME":"1600000000","LONGITUDE":6600000,"LATITUDE":33600000}}"#);
    assert_eq!(
        frame(&[&format!("[{header},[{row}]]")]),
        [(None, header.into()), (Some(A), format!("{header}\n{row}"))]
    );
}

/// However a connection is cut into reads, and with each record on a partition of its own, the
/// reports are those of the connection read as one text, and no line is lost or changed.
#[test]
fn records_decode_alone_as_the_connection_does_in_order() {
    let decoder = decoder();
    let mut random = fastrand::Rng::with_seed(11);
    let reports = |text: &[u8]| {
        let mut reports = Vec::new();
        let record = Record { value: text, key: None, received: None };
        decoder.decode(record, &mut Fragments::default(), |decoded| {
            reports.extend(if let Decoded::Report(report) = decoded { Some(report) } else { None });
        });
        reports
    };
    let mut declared = 0;
    for _ in 0..200 {
        let mut lines = Vec::<String>::new();
        for second in 0..40 {
            let mmsi = A + second;
            let time = 1_600_000_000 + second;
            let tag = match random.u8(..4) {
                0 => format!(r"\s:{},c:{time}*00\", random.u8(..2)),
                1 => format!("\\c:{time}*00\\\n"),
                _ => String::new(),
            };
            let message = match random.u8(..6) {
                0 | 1 => voyage::<2>(mmsi, random.u8(..2)).into(),
                2 => vec!["noise".into()],
                _ => vec![fix(mmsi)],
            };
            let mut place = lines.len().saturating_sub(random.usize(..3));
            for line in message.iter().filter(|_| random.u8(..20) > 0) {
                lines.insert(place, format!("{tag}{line}"));
                place = (place + 2).min(lines.len());
            }
        }
        let text = lines.join("\n");
        let mut framer = Framer::new(&decoder);
        let mut out = Vec::new();
        for read in text.as_bytes().chunks(random.usize(1..200)) {
            framer.push(read, false, &mut out);
        }
        framer.finish(&mut out);

        let mut found = Vec::new();
        for Message { mmsi, text } in &out {
            found.extend(reports(text).into_iter().inspect(|it| assert_eq!(Some(it.mmsi), *mmsi)));
        }
        assert_eq!(found, reports(text.as_bytes()), "{text}");
        declared += found.iter().filter(|report| report.destination.is_some()).count();
        let records = keyed(out);
        let mut sent: Vec<_> = records.iter().flat_map(|(_, text)| text.lines()).collect();
        let mut received: Vec<_> = text.lines().collect();
        sent.sort_unstable();
        received.sort_unstable();
        assert_eq!(sent, received);
    }
    assert!(declared > 1000, "{declared}");
}
