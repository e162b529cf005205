//! The packets of the MOOS V10 protocol. Numbers are little-endian, and each text follows its length.

use entrust_decision::Value;

/// A client's first bytes, padded with zeros to 32, which name the protocol's version.
pub(super) const GREETING: &[u8; 32] = b"ELKS CAN'T DANCE 2/8/10\0\0\0\0\0\0\0\0\0";

pub(super) const NOTIFY: u8 = b'N';
pub(super) const REGISTER: u8 = b'R';
pub(super) const TIMING: u8 = b'T';
pub(super) const INTRODUCE: u8 = b'i';
pub(super) const WELCOME: u8 = b'W';

/// The packet's length, its number of messages, and a flag for compression.
const HEADER_BYTES: usize = 9;
const LARGEST_PACKET: usize = 16 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Message {
    pub purpose: u8,
    pub source: String,
    pub key: String,
    pub time: f64,
    pub number: f64,
    pub text: String,
    /// Which of `number` and `text` is the variable's value.
    pub is_text: bool,
}

impl Message {
    pub fn value(&self) -> Value {
        if self.is_text {
            Value::Name(self.text.clone())
        } else {
            Value::Real(self.number)
        }
    }

    fn encode(&self) -> Vec<u8> {
        let counted = |text: &str| [&length(text.len())[..], text.as_bytes()].concat();
        let body = [
            &(-1i32).to_le_bytes()[..],
            &[self.purpose, if self.is_text { b'S' } else { b'D' }],
            &counted(&self.source),
            // The auxiliary source and the community, which the MOOSDB fills in.
            &counted(""),
            &counted(""),
            &counted(&self.key),
            &self.time.to_le_bytes(),
            &self.number.to_le_bytes(),
            &(-1f64).to_le_bytes(),
            &counted(&self.text),
        ]
        .concat();
        [&length(4 + body.len())[..], &body].concat()
    }

    fn decode(rest: &mut &[u8]) -> Option<Self> {
        let size = take_length(rest)?.checked_sub(4)?;
        let body = &mut rest.split_off(..size)?;
        let [_, _, _, _, purpose, data] = take(body)?;
        let [source, _, _, key] = [
            take_text(body)?,
            take_text(body)?,
            take_text(body)?,
            take_text(body)?,
        ];
        let [time, number, _] = [take(body)?, take(body)?, take(body)?].map(f64::from_le_bytes);
        Some(Self {
            purpose,
            source,
            key,
            time,
            number,
            text: take_text(body)?,
            is_text: data != b'D',
        })
    }
}

pub(super) fn packet(messages: &[Message]) -> Vec<u8> {
    let body: Vec<u8> = messages.iter().flat_map(Message::encode).collect();
    [
        &length(HEADER_BYTES + body.len())[..],
        &length(messages.len()),
        &[0],
        &body,
    ]
    .concat()
}

/// Takes the first packet off `received`, if all of it is there.
pub(super) fn unpack(received: &mut Vec<u8>) -> Result<Option<Vec<Message>>, &'static str> {
    let Some(size) = take_length(&mut &received[..]) else {
        return Ok(None);
    };
    if !(HEADER_BYTES..=LARGEST_PACKET).contains(&size) {
        return Err("it sent something that is not a MOOS packet of at most 16 MiB");
    }
    let Some(mut rest) = received.get(4..size) else {
        return Ok(None);
    };
    let count = take_length(&mut rest).filter(|_| take(&mut rest) == Some([0]));
    let messages = count.and_then(|count| (0..count).map(|_| Message::decode(&mut rest)).collect());
    received.drain(..size);
    messages
        .map(Some)
        .ok_or("it sent a packet that is compressed or damaged")
}

fn length(count: usize) -> [u8; 4] {
    (count as u32).to_le_bytes()
}

fn take<const COUNT: usize>(rest: &mut &[u8]) -> Option<[u8; COUNT]> {
    rest.split_off(..COUNT)?.try_into().ok()
}

fn take_length(rest: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(take(rest)?) as usize)
}

fn take_text(rest: &mut &[u8]) -> Option<String> {
    let size = take_length(rest)?;
    Some(String::from_utf8_lossy(rest.split_off(..size)?).into_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn example() -> Message {
        Message {
            purpose: NOTIFY,
            source: "me".into(),
            key: "V".into(),
            time: 2.0,
            number: 0.5,
            ..Message::default()
        }
    }

    #[test]
    fn a_packet_has_the_protocols_layout() {
        let expected = [
            "42000000 01000000 00",
            "39000000 ffffffff 4e 44 02000000 6d65 00000000 00000000 01000000 56",
            "0000000000000040 000000000000e03f 000000000000f0bf 00000000",
        ];
        assert_eq!(
            hex::encode(packet(&[example()])),
            expected.concat().replace(' ', "")
        );
    }

    #[test]
    fn packets_may_arrive_in_pieces() {
        let mut received = Vec::new();
        let mut packets = Vec::new();
        for byte in packet(&[example(), example()]).repeat(2) {
            received.push(byte);
            packets.extend(unpack(&mut received).unwrap());
        }
        assert_eq!(packets, [[example(), example()], [example(), example()]]);
    }

    #[test]
    fn a_damaged_length_is_never_followed() {
        for at in [0, 4, 9, 19, 25, 29, 33, 62] {
            let mut received = packet(&[example()]);
            received[at + 3] = 0x7f;
            assert!(unpack(&mut received).is_err(), "{at}");
        }
    }
}
