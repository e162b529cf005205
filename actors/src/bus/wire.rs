//! The bytes of a message. This is the only module that knows bincode.
//!
//! An envelope is `ENTR`, the format as a little-endian `u16`, a [`Header`] of four little-endian
//! `u64`s, and the body in bincode's standard encoding. Every later format keeps the first six bytes.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Reason, Topic};

/// The version of the envelope, of the bodies inside it, and of the edge's JSON.
pub(super) const FORMAT: u16 = 1;
const MAGIC: &[u8; 4] = b"ENTR";
const HEADER_START: usize = MAGIC.len() + size_of::<u16>();
const BODY_START: usize = HEADER_START + 4 * size_of::<u64>();

const EDGE_LIMIT: usize = 1 << 20;
const ENVELOPE_LIMIT: usize = 16 << 20;
/// Leaves room above the largest message for its topic and properties.
pub(super) const PACKET_LIMIT: u32 = 17 << 20;
/// bincode counts decoded bytes against its limit, and one byte on the wire can become eight.
const DECODED_LIMIT: usize = 8 * ENVELOPE_LIMIT;

/// Why some bytes are not a message.
#[derive(Debug)]
pub(super) struct Flaw {
    pub reason: Reason,
    pub detail: String,
}

impl Flaw {
    fn malformed(detail: impl ToString) -> Self {
        Self {
            reason: Reason::Malformed,
            detail: detail.to_string(),
        }
    }

    fn format(found: impl std::fmt::Display) -> Self {
        Self {
            reason: Reason::Format,
            detail: format!(
                "it has format {found}, and this version of entrust reads format {FORMAT}"
            ),
        }
    }
}

/// What an envelope says about the message inside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    /// Chosen at random by each [`Bus::connect`](super::Bus::connect).
    pub sender: u64,
    /// As the sender last set it with [`Bus::set_epoch`](super::Bus::set_epoch).
    pub epoch: u64,
    /// Grows with each message of the sender.
    pub sequence: u64,
    /// The sender's wall time, in microseconds since 1970.
    pub sent_micros: u64,
}

impl Header {
    pub(super) fn now_micros() -> u64 {
        let now = SystemTime::now()
            .duration_since(UNIX_EPOCH)
            .unwrap_or_default();
        u64::try_from(now.as_micros()).unwrap_or(u64::MAX)
    }

    /// The time since it was sent, which is only as good as the agreement of the two clocks.
    pub fn age(&self) -> Duration {
        Duration::from_micros(Self::now_micros().saturating_sub(self.sent_micros))
    }

    /// Fills in the header of an envelope that [`encode`] made.
    pub(super) fn stamp(&self, envelope: &mut [u8]) {
        let fields = [self.sender, self.epoch, self.sequence, self.sent_micros];
        for (place, field) in envelope[HEADER_START..BODY_START]
            .chunks_exact_mut(8)
            .zip(fields)
        {
            place.copy_from_slice(&field.to_le_bytes());
        }
    }

    pub(super) fn read(envelope: &[u8]) -> Result<Self, Flaw> {
        let truncated = || Flaw::malformed("the envelope is cut short");
        let rest = envelope
            .strip_prefix(MAGIC)
            .ok_or_else(|| Flaw::malformed("it is not an envelope"))?;
        let (format, rest) = rest.split_first_chunk().ok_or_else(truncated)?;
        let format = u16::from_le_bytes(*format);
        if format != FORMAT {
            return Err(Flaw::format(format));
        }
        let fields = rest.as_chunks().0.first_chunk().ok_or_else(truncated)?;
        let [sender, epoch, sequence, sent_micros] = fields.map(u64::from_le_bytes);
        Ok(Self {
            sender,
            epoch,
            sequence,
            sent_micros,
        })
    }
}

pub(super) fn check_size(topic: Topic, bytes: usize) -> Result<(), Flaw> {
    let limit = if topic.is_edge() {
        EDGE_LIMIT
    } else {
        ENVELOPE_LIMIT
    };
    if bytes > limit {
        return Err(Flaw {
            reason: Reason::Oversized,
            detail: format!("it has {bytes} bytes, and the limit is {limit}"),
        });
    }
    Ok(())
}

/// An envelope around `body`, with a header of zeros.
pub(super) fn encode(body: &impl Serialize) -> Result<Vec<u8>, Flaw> {
    let mut envelope = Vec::with_capacity(256);
    envelope.extend(MAGIC);
    envelope.extend(FORMAT.to_le_bytes());
    envelope.resize(BODY_START, 0);
    bincode::serde::encode_into_std_write(body, &mut envelope, bincode::config::standard())
        .map_err(Flaw::malformed)?;
    Ok(envelope)
}

pub(super) fn decode<T: DeserializeOwned>(envelope: &[u8]) -> Result<(Header, T), Flaw> {
    let header = Header::read(envelope)?;
    let bytes = &envelope[BODY_START..];
    let config = bincode::config::standard().with_limit::<DECODED_LIMIT>();
    let (body, used) = bincode::serde::decode_from_slice(bytes, config).map_err(Flaw::malformed)?;
    if used != bytes.len() {
        return Err(Flaw::malformed("bytes are left over after the body"));
    }
    Ok((header, body))
}

pub(super) fn encode_json(body: &impl Serialize) -> Result<Vec<u8>, Flaw> {
    serde_json::to_vec(body).map_err(Flaw::malformed)
}

/// Reads the format first, so that a newer message is reported as newer and not as malformed.
pub(super) fn decode_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, Flaw> {
    #[derive(Deserialize)]
    struct Versioned {
        format: Option<serde_json::Number>,
    }

    let bytes = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes);
    // serde would also read a struct from an array, by position.
    if !bytes.trim_ascii_start().starts_with(b"{") {
        return Err(Flaw::malformed("it is not a JSON object"));
    }
    let Versioned { format } = serde_json::from_slice(bytes).map_err(Flaw::malformed)?;
    match format {
        Some(format) if format.as_f64() != Some(FORMAT.into()) => Err(Flaw::format(format)),
        _ => serde_json::from_slice(bytes).map_err(Flaw::malformed),
    }
}
