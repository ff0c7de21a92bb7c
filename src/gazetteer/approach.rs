//! The words with which crews follow a port, to say where they will take a pilot, anchor or moor.

use super::text::is_near_port;

/// Whether `words` name a pilot station, an anchorage or a berth, as `ELBE P/S` does.
pub(super) fn is_approach(words: &[String]) -> bool {
    #[rustfmt::skip]
    const KINDS: [&str; 24] = [
        "ANCHO", "ANCHORA", "ANCHORAG", "ANCHG", "ANK", "BERTH", "DOCK", "DOCKS", "ETA", "JETTY", "LOCK",
        "LOCKS", "PIER", "PIL", "PILO", "PILOTAGE", "PLT", "PSTN", "QUAY", "RADE", "REEDE", "ROAD",
        "STN", "TERMINAL",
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
