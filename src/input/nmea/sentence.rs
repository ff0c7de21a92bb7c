//! The fields and checksum of one sentence.

use crate::input::numbers::digits;
use crate::input::reason::Reason;

/// A VDM or VDO sentence whose checksum is right.
pub(super) struct Sentence<'a> {
    pub talker: [u8; 2],
    pub parts: u8,
    /// From 1 to `parts`.
    pub part: u8,
    pub sequence: Option<u32>,
    /// 0 if there is none.
    pub channel: u8,
    /// Six bits to a character. The count of fill bits is ignored, as it is often wrong.
    pub payload: &'a [u8],
    /// Whatever follows the checksum.
    pub trailer: &'a [u8],
}

impl<'a> Sentence<'a> {
    /// `text` starts after the `!`.
    pub fn parse(text: &'a [u8]) -> Result<Self, Reason> {
        let &[first, second, b'V', b'D', b'M' | b'O', b',', ..] = text else {
            return Err(Reason::OtherSentence);
        };
        let (body, trailer) = verified(text).ok_or(Reason::BadChecksum)?;
        Self::from_fields([first, second], &body[6..], trailer).ok_or(Reason::BadSentence)
    }

    fn from_fields(talker: [u8; 2], body: &'a [u8], trailer: &'a [u8]) -> Option<Self> {
        let mut fields = body.splitn(5, |&byte| byte == b',');
        let parts = digits(fields.next()?).filter(|parts| (1..=9).contains(parts))?;
        let part = digits(fields.next()?).filter(|part| (1..=parts).contains(part))?;
        let sequence = digits(fields.next()?);
        let channel = fields.next()?.first().copied().unwrap_or(0);
        let rest = fields.next()?;
        let payload = &rest[..memchr::memchr(b',', rest)?];
        // No early exit, so that it vectorises.
        let armoured = payload.iter().fold(true, |all, &byte| all & is_armour(byte));
        let parts = parts as u8;
        let part = part as u8;
        armoured.then_some(Self { talker, parts, part, sequence, channel, payload, trailer })
    }
}

pub(super) fn is_armour(byte: u8) -> bool {
    aivdm::string::is_valid_armor_byte(byte)
}

/// What comes before and after the checksum, if it is right.
pub(super) fn verified(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let (body, rest) = text.split_at(memchr::memchr(b'*', text)?);
    let (&[_, high, low], trailer) = rest.split_first_chunk()?;
    let hex = |digit| char::from(digit).to_digit(16);
    (hex(high)? << 4 | hex(low)? == u32::from(checksum(body))).then_some((body, trailer))
}

pub(super) fn checksum(body: &[u8]) -> u8 {
    body.iter().fold(0, |sum, byte| sum ^ byte)
}
