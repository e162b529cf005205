//! Packs the locations and variables of a state into as few words as their ranges allow.

use smallvec::SmallVec;

use crate::network::Slot;

pub(crate) type Packed = SmallVec<[u64; 2]>;

struct Field {
    shift: u32,
    mask: u32,
    low: i32,
}

/// The fields of each word. The slots follow one another, and none straddles two words.
pub(crate) struct Packing(Vec<Vec<Field>>);

impl Packing {
    pub fn new(slots: &[Slot]) -> Self {
        let (mut words, mut word, mut shift) = (Vec::new(), Vec::new(), 0);
        for Slot { domain, .. } in slots {
            let width = u32::BITS - domain.high.abs_diff(domain.low).leading_zeros();
            if shift + width.max(1) > u64::BITS {
                words.push(std::mem::take(&mut word));
                shift = 0;
            }
            word.push(Field {
                shift,
                mask: ((1u64 << width) - 1) as u32,
                low: domain.low,
            });
            shift += width;
        }
        words.push(word);
        Self(words)
    }

    pub fn pack(&self, mut state: &[i32]) -> Packed {
        let words = self.0.iter().map(|fields| {
            let values;
            (values, state) = state.split_at(fields.len());
            fields.iter().zip(values).fold(0, |word, (field, value)| {
                word | u64::from(value.wrapping_sub(field.low) as u32) << field.shift
            })
        });
        words.collect()
    }

    pub fn unpack(&self, packed: &[u64], mut state: &mut [i32]) {
        for (fields, word) in self.0.iter().zip(packed) {
            let values;
            (values, state) = state.split_at_mut(fields.len());
            for (field, value) in fields.iter().zip(values) {
                *value = field
                    .low
                    .wrapping_add(((word >> field.shift) as u32 & field.mask) as i32);
            }
        }
    }
}
