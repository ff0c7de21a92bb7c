//! Reads what crews type: routes, shuttles, and much that is no place at all.

use super::regions::is_country_code;

/// AIS allows 20 characters.
const MAX_TEXT_BYTES: usize = 128;

/// The form of a declared destination under which history can say where it is: its final leg, in
/// capitals and digits alone. `None` for empty text, junk and shuttles.
///
/// Snapshots store these keys, so a text's key must not change between releases.
pub fn place_key(text: &str) -> Option<String> {
    let leg = Leg::last_of(text).filter(|leg| !leg.is_junk() && !leg.may_be_two_places)?;
    Some(leg.words.concat())
}

/// The part of a text that says where the vessel is bound.
pub(super) struct Leg {
    pub words: Vec<String>,
    /// It is like `MOLDE-VESTNES`, which a ferry shows in both directions.
    pub may_be_two_places: bool,
}

impl Leg {
    pub fn last_of(text: &str) -> Option<Self> {
        if text.len() > MAX_TEXT_BYTES || text.contains(['<', '↔', '⇄']) {
            return None;
        }
        let text = deunicode::deunicode(&text.replace('→', ">")).to_ascii_uppercase();
        let text = text.split(" VIA ").next()?.replace(" TO ", ">");
        let text = text.strip_prefix("TO ").unwrap_or(&text);
        let mut legs: Vec<&str> = text.split('>').collect();
        let by_dashes: Vec<&str> = text.split(['-', '=']).filter(|leg| !leg.is_empty()).collect();
        if legs.len() == 1 && by_dashes.len() > 1 && by_dashes.iter().all(|leg| is_like_code(leg)) {
            legs = by_dashes;
        }
        let (last, earlier) = legs.split_last()?;
        let found = words(last);
        // Out and back again says nothing of which way it is going now.
        let is_round_trip = earlier.len() > 1 && words(earlier[0]) == found;
        let is_shuttle =
            found.iter().any(|word| RETURN_WORDS.contains(&word.as_str())) || text.contains("T/R");
        (!found.is_empty() && !is_round_trip && !is_shuttle)
            .then(|| Self { words: found, may_be_two_places: may_be_two_places(last) })
    }

    pub fn is_junk(&self) -> bool {
        let joined = self.words.concat();
        let is_channel = |word: &str| {
            let number = word.strip_prefix("CH").unwrap_or("");
            number.starts_with(|c: char| c.is_ascii_digit()) && number.len() != 3
        };
        joined.len() < 3
            || joined.bytes().all(|byte| byte == joined.as_bytes()[0])
            || !joined.contains(|c: char| c.is_ascii_alphabetic())
            || JUNK_TEXTS.contains(&joined.as_str())
            || JUNK_PARTS.iter().any(|part| joined.contains(part))
            || self.words.iter().all(|word| is_near_port(word))
            || self.words.iter().any(|word| JUNK_WORDS.contains(&word.as_str()) || is_channel(word))
            || self.words.windows(2).any(|pair| pair[0] == "CH" && is_channel(&pair.concat()))
    }
}

/// The runs of letters and digits in ASCII text, in capitals. `U.K.` is two words.
pub(super) fn words(text: &str) -> Vec<String> {
    let words = text.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_ascii_uppercase).collect()
}

/// Whether a word after a port's name only says where at the port. Keys depend on this list.
pub(super) fn is_near_port(word: &str) -> bool {
    #[rustfmt::skip]
    const WORDS: [&str; 20] = [
        "ANC", "ANCH", "ANCHOR", "ANCHORAGE", "AREA", "BOARDING", "HAFEN", "HAMN", "HARBOR",
        "HARBOUR", "HAVN", "OFF", "OPL", "PBG", "PILOT", "PILOTS", "PORT", "PS", "ROADS", "STATION",
    ];
    WORDS.contains(&word)
}

/// Whether `words` name a pilot station, an anchorage or a berth, as `ELBE P/S` does.
pub(super) fn is_approach(words: &[String]) -> bool {
    #[rustfmt::skip]
    const KINDS: [&str; 25] = [
        "ANCHO", "ANCHORA", "ANCHORAG", "ANCHG", "ANK", "BERTH", "DOCK", "DOCKS", "ETA", "HBR", "JETTY",
        "LOCK", "LOCKS", "PIER", "PIL", "PILO", "PILOTAGE", "PLT", "PSTN", "QUAY", "RADE",
        "REEDE", "ROAD", "STN", "TERMINAL",
    ];
    /// The stations that serve the busiest ports are often named with no word for what they are.
    #[rustfmt::skip]
    const STATIONS: [&str; 10] = [
        "ELBE", "EMS", "HUMBER", "JADE", "MAAS", "NAB", "STEENBANK", "SUNK", "WANDELAAR", "WESER",
    ];
    let is_kind = |word: &String| {
        is_near_port(word) || KINDS.contains(&&**word) || STATIONS.contains(&&**word)
    };
    words.iter().any(is_kind) || words.windows(2).any(|pair| pair[0] == "P" && pair[1] == "S")
}

/// `DEHAM` or `DE HAM`. Five-letter names rarely start with a busy country's code too.
fn is_like_code(text: &str) -> bool {
    match &words(text)[..] {
        [code] => code.len() == 5 && is_country_code(&code[..2]),
        [country, place] => place.len() == 3 && is_country_code(country),
        _ => false,
    }
}

fn may_be_two_places(text: &str) -> bool {
    #[rustfmt::skip]
    const JOINING_WORDS: [&str; 12] =
        ["SAINT", "SAINTE", "STE", "SUR", "SOUS", "LES", "PORT", "PONT", "SAN", "NEW", "UPON", "AAN"];
    let parts = text.split(['-', '/', '=', '+', '&']).map(|part| words(part).concat());
    let parts: Vec<String> = parts.filter(|part| !part.is_empty()).collect();
    parts.len() > 1 && !parts.iter().any(|part| part.len() <= 2 || JOINING_WORDS.contains(&&**part))
}

const RETURN_WORDS: [&str; 7] = ["RETUR", "RETURN", "RETOUR", "TERUG", "RT", "VV", "SHUTTLE"];

/// Junk only as the whole text, with its spaces removed.
#[rustfmt::skip]
const JUNK_TEXTS: &[&str] = &[
    "ATANCHOR", "ATSEA", "COAST", "DESTINATION", "HIGHSEAS", "KYSTEN", "LOCAL", "MOORED", "NIL",
    "NODATA", "NODEST", "NODESTINATION", "NONE", "NOTAVAILABLE", "NOWHERE", "NULL", "OFFSHORE",
    "OPENSEA", "POLICE", "SAR", "SEA", "TBA", "TBC", "TBD", "TBN", "TEST", "UNDEFINED", "UNKNOWN",
    "VARIABLE", "VARIOUS",
];

/// Junk wherever in the text, as crews run these together with other words.
const JUNK_PARTS: &[&str] =
    &["FISHING", "FISHFARM", "FISKEFELT", "FORORDER", "FORINFO", "SEATRIAL", "SEATRAIL", "XXXXX"];

/// Words for what a vessel is doing, not where it is going.
#[rustfmt::skip]
const JUNK_WORDS: &[&str] = &[
    "AMBULANCE", "AWAITING", "CRUISE", "CRUISING", "DREDGING", "DRIFTING", "DUTY", "ESCORT",
    "EXERCISE", "EXPLORING", "FISH", "FISKE", "FISKERI", "GILLNETTER", "GUARD", "HEIM", "HJEM",
    "HOME", "INSPECTION", "KEEP", "LONGLINING", "MAINTENANCE", "OPERATIONS", "OPS", "ORDER",
    "ORDERS", "PATROL", "PATROUILLE", "PECHE", "PESCA", "RESCUE", "RESEARCH", "SAILING", "SERVICE",
    "SIGHTSEEING", "STANDBY", "SURVEY", "TOW", "TOWING", "TRAINING", "TRAWLING", "TRIALS", "VHF",
    "WAITING", "WORKING",
];
