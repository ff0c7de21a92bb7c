//! The bits of the message types that describe vessels, as ITU-R M.1371 lays them out.

use aivdm::string::{armor_char_to_sixbit, sixbit_to_ascii};

use crate::Time;
use crate::input::ais::{Impossible, Motion, check_mmsi, check_type, finish};
use crate::input::crew::eta_in_bits;
use crate::input::reason::{Parsed, Reason};
use crate::input::units::Units;
use crate::report::{Declared, NavStatus, Report};

/// A field's first bit and its width.
pub(super) type Span = (usize, usize);

pub(super) const TYPE: Span = (0, 6);
pub(super) const MMSI: Span = (8, 30);
pub(super) const TYPE_24_PART: Span = (38, 2);
const TEXT_BITS: usize = 120;

/// Where a message type keeps its fields.
pub(super) struct Spans {
    /// The shortest that is accepted.
    pub bits: usize,
    /// These are the latitude, longitude, speed and course.
    pub motion: Option<[Span; 4]>,
    pub name: Option<Span>,
    pub ship_type: Option<Span>,
    pub destination: Option<Span>,
    pub eta: Option<Span>,
    pub status: Option<Span>,
}

const BARE: Spans = Spans {
    bits: 168,
    motion: None,
    name: None,
    ship_type: None,
    destination: None,
    eta: None,
    status: None,
};
pub(super) const CLASS_A: Spans = Spans {
    motion: Some([(89, 27), (61, 28), (50, 10), (116, 12)]),
    status: Some((38, 4)),
    ..BARE
};
const CLASS_B: Spans = Spans { motion: Some([(85, 27), (57, 28), (46, 10), (112, 12)]), ..BARE };
const CLASS_B_EXTENDED: Spans =
    Spans { bits: 312, name: Some((143, TEXT_BITS)), ship_type: Some((263, 8)), ..CLASS_B };
pub(super) const LONG_RANGE: Spans = Spans {
    bits: 96,
    motion: Some([(62, 17), (44, 18), (79, 6), (85, 9)]),
    status: Some((40, 4)),
    ..BARE
};
/// 424 bits by the standard, but many transponders send 420 or 422.
pub(super) const VOYAGE: Spans = Spans {
    bits: 420,
    name: Some((112, TEXT_BITS)),
    ship_type: Some((232, 8)),
    destination: Some((302, TEXT_BITS)),
    eta: Some((274, 20)),
    ..BARE
};
pub(super) const NAME_ONLY: Spans = Spans { bits: 160, name: Some((40, TEXT_BITS)), ..BARE };
pub(super) const TYPE_ONLY: Spans = Spans { bits: 160, ship_type: Some((40, 8)), ..BARE };

/// No field that is read lies beyond this many characters.
pub(super) const USED_CHARS: usize = 71;

/// Decodes a whole payload of valid characters. Any bits past its type's length are ignored.
pub(super) fn decode(payload: &[u8], time: Option<Time>, impossible: &mut Impossible) -> Parsed {
    let bits = Bits(payload);
    bits.require(MMSI.0 + MMSI.1)?;
    let message_type = bits.unsigned(TYPE);
    check_type(message_type)?;
    let layout = match message_type {
        5 => &VOYAGE,
        18 => &CLASS_B,
        19 => &CLASS_B_EXTENDED,
        24 => match bits.unsigned(TYPE_24_PART) {
            0 => &NAME_ONLY,
            1 => &TYPE_ONLY,
            _ => return Err(Reason::OtherType),
        },
        27 => &LONG_RANGE,
        _ => &CLASS_A,
    };
    bits.require(layout.bits)?;
    let mut report = Report {
        mmsi: check_mmsi(bits.unsigned(MMSI))?,
        time,
        coarse: message_type == 27,
        name: layout.name.map(|span| bits.text(span)).filter(|name| !name.is_empty()),
        ship_type: layout.ship_type.map(|span| bits.unsigned(span) as u8).filter(|&code| code != 0),
        destination: layout.destination.map(|span| Declared::Text(bits.text(span))),
        eta: layout.eta.and_then(|span| eta_in_bits(bits.unsigned(span))),
        ..Report::default()
    };
    if let Some([lat, lon, speed, course]) = layout.motion {
        let [lat, lon] = [lat, lon].map(|span| bits.signed(span).into());
        let [speed, course] = [speed, course].map(|span| Some(bits.unsigned(span).into()));
        let motion = Motion { lat, lon, speed, course };
        motion.apply(&Units::BROADCAST, &mut report, impossible)?;
        let status = layout.status.filter(|_| report.position.is_some());
        report.nav_status = status.and_then(|span| NavStatus::new(bits.unsigned(span)));
    }
    finish(report, layout.motion.is_some())
}

/// Reads fields a character at a time, where `aivdm`'s reader goes bit by bit.
struct Bits<'a>(&'a [u8]);

impl Bits<'_> {
    fn require(&self, bits: usize) -> Result<(), Reason> {
        if self.0.len() * 6 >= bits { Ok(()) } else { Err(Reason::ShortPayload) }
    }

    fn unsigned(&self, (start, width): Span) -> u32 {
        let end = (start + width).div_ceil(6);
        let covering = self.0[start / 6..end]
            .iter()
            .fold(0, |bits, &byte| bits << 6 | u64::from(armor_char_to_sixbit(byte)));
        (covering >> (end * 6 - start - width) & ((1 << width) - 1)) as u32
    }

    fn signed(&self, span: Span) -> i32 {
        let unused = 32 - span.1;
        (self.unsigned(span) << unused).cast_signed() >> unused
    }

    /// Text ends at its first `@`, after which some transponders leave old characters.
    fn text(&self, (start, width): Span) -> String {
        let whole_chars = width.min(self.0.len() * 6 - start) / 6;
        let mut text: String = (0..whole_chars)
            .map(|index| char::from(sixbit_to_ascii(self.unsigned((start + index * 6, 6)) as u8)))
            .take_while(|&c| c != '@')
            .skip_while(|&c| c == ' ')
            .collect();
        text.truncate(text.trim_end().len());
        text
    }
}
