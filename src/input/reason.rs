//! What becomes of a message.

use std::fmt;

use crate::report::Report;

/// The fate of one message.
#[derive(Clone, Debug, PartialEq)]
pub enum Decoded {
    /// It told us something about a vessel.
    Report(Report),
    /// It is valid but of no use here.
    Skipped(Reason),
    /// It cannot be read.
    Rejected(Reason),
}

/// [`Decoded`] as the parsers pass it around, so that they can use `?`.
pub(super) type Parsed = Result<Report, Reason>;

impl From<Parsed> for Decoded {
    fn from(parsed: Parsed) -> Self {
        match parsed {
            Ok(report) => Self::Report(report),
            Err(reason) if reason.is_rejection() => Self::Rejected(reason),
            Err(reason) => Self::Skipped(reason),
        }
    }
}

/// Keeps each reason's name, label and explanation on one row.
macro_rules! reasons {
    ($($name:ident, $label:literal, $explanation:literal;)*) => {
        /// Why a message gave no report. It prints as its explanation.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Reason {
            $(#[doc = $explanation] $name,)*
        }

        impl Reason {
            /// Every reason, each at the index `reason as usize`.
            pub const ALL: [Self; [$($label),*].len()] = [$(Self::$name),*];

            /// A stable name for metrics and headers.
            pub fn label(self) -> &'static str {
                match self { $(Self::$name => $label,)* }
            }

            /// What it means, for people.
            pub fn explanation(self) -> &'static str {
                match self { $(Self::$name => $explanation,)* }
            }
        }
    };
}

reasons! {
    Comment, "comment", "a comment, title, header, status frame or time stamp";
    OtherSentence, "other_sentence", "an NMEA sentence that is not AIS";
    OtherType, "other_type", "an AIS message with no vessel position, name, type or destination";
    NotAVessel, "not_a_vessel", "a base station, aid to navigation, aircraft or distress beacon";
    NoPosition, "no_position", "the position is not available";
    FragmentHeld, "fragment_held", "an early part of a message, held for its last part";
    FragmentLost, "fragment_lost", "part of a message whose other parts are missing or in doubt";
    // Rejections from here on.
    Unrecognised, "unrecognised", "neither NMEA nor JSON";
    TooLarge, "too_large", "a line or JSON object over 1 MiB, or JSON over 32 deep or 4,096 wide";
    BadChecksum, "bad_checksum", "the NMEA checksum is wrong or missing";
    BadSentence, "bad_sentence", "the fields of the AIS sentence are malformed";
    ShortPayload, "short_payload", "the AIS payload is too short for its type";
    BadJson, "bad_json", "the JSON is malformed or cut short";
    BadRow, "bad_row", "the row's fields do not line up with the columns";
    BadMmsi, "bad_mmsi", "the MMSI is missing, rounded, or not a whole number from 1 to 999999999";
    BadTime, "bad_time", "the time is rounded, or is no date with a time of day and no Unix time since 2000";
    AmbiguousDate, "ambiguous_date", "day and month could be either way round: set input.date_order";
    BadPosition, "bad_position", "a latitude or longitude is not a number of degrees on Earth";
    FutureTime, "future_time", "the time is more than input.max_ahead_s ahead of the record's";
    UnknownZone, "unknown_zone", "the time is in a zone that could be several: set input.time_zone";
    IdCollision, "id_collision", "two vessels' ids give the same number: change input.id_seed";
    UnmatchedSetting, "unmatched_setting", "input.time_column matches no key, and another key holds a time";
    ErrorReply, "error_reply", "a provider's error message, in place of data";
    BinaryRecord, "binary_record", "Avro or Protobuf behind Confluent's header: have the producer write JSON";
}

impl Reason {
    /// The message was unreadable, rather than valid and of no use.
    pub fn is_rejection(self) -> bool {
        self >= Self::Unrecognised
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.explanation())
    }
}
