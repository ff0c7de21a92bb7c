//! The ways in which a time may be spelled.

use super::*;

fn read(text: &str) -> Result<String, Reason> {
    match decode(&format!(r#"{{"mmsi":{MMSI},"time":{text:?},"lat":1,"lon":2}}"#))[..] {
        [Decoded::Report(Report { time: Some(time), .. })] => Ok(time.to_string()),
        [Decoded::Rejected(reason)] => Err(reason),
        ref other => panic!("{text} gave {other:?}"),
    }
}

#[test]
fn the_usual_spellings_mean_the_same_instant() {
    for text in [
        "2021-03-14T15:09:26Z",
        "2021-03-14 15:09:26",
        "2021-03-14t15:09:26.999z",
        "2021-03-14 15:09:26,5",
        "2021-03-14T17:09:26+02:00",
        "2021-03-14 10:09:26-05",
        "2021-03-14T20:39:26 +0530",
        "2021-03-14 16:09:26 GMT+1",
        "2021-03-14 15:09:26.409064434 +0000 UTC",
        "2021-03-14 16:09:26 +0100 CET",
        "2021-03-14T16:09:26+01:00[Europe/Paris]",
        "2021-03-15 00:09:26 JST",
        "2021-03-14 23:09:26 (UTC+8)",
        "2021/3/14 15:09:26",
        "2021-03-14 15.09.26",
        "20210314T150926Z",
        "20210314_150926",
        "20210314150926",
        "14/03/2021 15:09:26",
        "14.03.21 15:09:26",
        "3/14/2021, 3:09:26 PM",
        "14-Mar-2021 15:09:26",
        "March 14, 2021 3:09:26 pm",
        "Sun, 14 Mar 2021 15:09:26 GMT",
        "Sun Mar 14 15:09:26 UTC 2021",
        "Sun Mar 14 2021 16:09:26 GMT+0100 (Central European Standard Time)",
        "/Date(1615734566000-0700)/",
        "14/03/2021 3:09:26 p. m.",
        "2021-03-14 오후 3:09:26",
        "1615734566",
        "1615734566.75",
        "1615734566750",
        "1615734566750000",
        "1615734566750000000",
    ] {
        assert_eq!(read(text).as_deref(), Ok("2021-03-14T15:09:26Z"), "{text}");
    }
}

#[test]
fn what_is_not_surely_a_time_is_refused() {
    for text in [
        "2021-02-30 00:00:00",
        "2021-03-14 25:00:00",
        "2021-03-14",
        "15:09:26",
        "44269.63",
        "2021-03-14 15:09:26 XYZ",
        "3/14/2021 15:09:26 AM",
        "1969-12-31T23:59:59Z",
        "1.61573E+09",
    ] {
        assert_eq!(read(text), Err(Reason::BadTime), "{text}");
    }
}

#[test]
fn twelve_am_is_midnight_and_twelve_pm_is_noon() {
    assert_eq!(read("3/14/21 12:05 AM").unwrap(), "2021-03-14T00:05:00Z");
    assert_eq!(read("3/14/21 12:05 PM").unwrap(), "2021-03-14T12:05:00Z");
}

/// The times of a file's rows, but for those that are rejected.
fn read_file(settings: &InputSettings, times: &[&str]) -> Vec<String> {
    let rows: String = times.iter().map(|time| format!("{MMSI},{time},1,2\n")).collect();
    let (reports, _) = load_with(settings, format!("mmsi,time,lat,lon\n{rows}")).unwrap();
    reports.iter().map(|report| report.time.unwrap().to_string()).collect()
}

#[test]
fn one_clear_date_settles_the_others_of_its_file() {
    assert_eq!(read("01/02/2021 00:00"), Err(Reason::AmbiguousDate));
    let times = ["01/02/2021 00:00", "31/01/2021 00:00", "01/31/2021 00:00"];
    let read = read_file(&InputSettings::default(), &times);
    assert_eq!(read, ["2021-02-01T00:00:00Z", "2021-01-31T00:00:00Z"]);
}

#[test]
fn a_log_runs_on_through_the_hour_that_comes_twice() {
    let times = ["01:59", "02:20", "02:40", "02:59", "02:00", "02:20"];
    let times = times.map(|clock| format!("2021-10-31 {clock}"));
    let paris = input_with(|input| input.time_zone = "Europe/Paris".into());
    let utc = read_file(&paris, &times.each_ref().map(String::as_str));
    assert!(utc.is_sorted(), "{utc:?}");
    assert_eq!(utc[5], "2021-10-31T01:20:00Z");
}
