//! Sets of states.

/// A subset of `0..len`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BitSet {
    /// The bits past `len` are always clear, so that words can be compared and counted.
    words: Vec<u64>,
    len: usize,
}

impl BitSet {
    pub fn empty(len: usize) -> Self {
        let words = vec![0; len.div_ceil(64)];
        Self { words, len }
    }

    pub fn full(len: usize) -> Self {
        Self::empty(len).complement()
    }

    pub fn from_fn(len: usize, mut member: impl FnMut(usize) -> bool) -> Self {
        Self::from_members(len, (0..len).filter(|&index| member(index)))
    }

    pub fn from_members(len: usize, members: impl IntoIterator<Item = usize>) -> Self {
        let mut set = Self::empty(len);
        for member in members {
            set.insert(member);
        }
        set
    }

    /// The size of the universe, not the number of members.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn count(&self) -> usize {
        let ones = self.words.iter().map(|word| word.count_ones() as usize);
        ones.sum()
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    #[inline]
    pub fn contains(&self, index: usize) -> bool {
        self.words[index / 64] >> (index % 64) & 1 == 1
    }

    /// Says whether `index` is new.
    #[inline]
    pub fn insert(&mut self, index: usize) -> bool {
        debug_assert!(index < self.len);
        let new = !self.contains(index);
        self.words[index / 64] |= 1 << (index % 64);
        new
    }

    /// Says whether `index` was a member.
    #[inline]
    pub fn remove(&mut self, index: usize) -> bool {
        let present = self.contains(index);
        self.words[index / 64] &= !(1 << (index % 64));
        present
    }

    /// The members in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> + '_ {
        self.words.iter().enumerate().flat_map(|(at, &word)| {
            let mut rest = word;
            std::iter::from_fn(move || {
                let bit = (rest != 0).then(|| rest.trailing_zeros() as usize)?;
                rest &= rest - 1;
                Some(at * 64 + bit)
            })
        })
    }

    pub fn complement(&self) -> Self {
        let mut set = self.combine(self, |word, _| !word);
        if let Some(last) = set.words.last_mut() {
            *last &= u64::MAX >> ((64 - self.len % 64) % 64);
        }
        set
    }

    pub fn union(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a | b)
    }

    pub fn intersection(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & b)
    }

    pub fn difference(&self, other: &Self) -> Self {
        self.combine(other, |a, b| a & !b)
    }

    fn combine(&self, other: &Self, operator: impl Fn(u64, u64) -> u64) -> Self {
        debug_assert_eq!(self.len, other.len);
        let pairs = self.words.iter().zip(&other.words);
        Self {
            words: pairs.map(|(&a, &b)| operator(a, b)).collect(),
            len: self.len,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_complement_stays_inside_the_universe() {
        for len in [0, 1, 63, 64, 65, 128] {
            let odd = BitSet::from_fn(len, |index| index % 2 == 0).complement();
            assert!(odd.iter().eq((1..len).step_by(2)));
            assert_eq!(BitSet::full(len).count(), len);
        }
    }
}
