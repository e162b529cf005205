//! Numbers the packed states in the order in which they are found.

use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

pub(super) struct Store {
    words: usize,
    packed: Vec<u64>,
    numbers: HashTable<u32>,
}

#[inline]
fn hash(state: &[u64]) -> u64 {
    state.iter().fold(0x243f_6a88_85a3_08d3, |hash, &word| {
        let product = u128::from(hash ^ word) * 0x9e37_79b9_7f4a_7c15;
        product as u64 ^ (product >> 64) as u64
    })
}

impl Store {
    pub fn new(words: usize) -> Self {
        Self {
            words,
            packed: Vec::new(),
            numbers: HashTable::new(),
        }
    }

    pub fn len(&self) -> usize {
        self.numbers.len()
    }

    pub fn get(&self, number: usize) -> &[u64] {
        &self.packed[number * self.words..][..self.words]
    }

    /// Makes room for `more` states, and says whether there was memory for them.
    #[inline]
    pub fn reserve(&mut self, more: usize) -> bool {
        let (packed, words) = (&self.packed, self.words);
        let rehash = |&number: &u32| hash(&packed[number as usize * words..][..words]);
        self.numbers.try_reserve(more, rehash).is_ok()
            && self.packed.try_reserve(more * words).is_ok()
    }

    #[inline]
    pub fn number(&mut self, state: &[u64]) -> u32 {
        let (packed, words, next) = (&self.packed, self.words, self.numbers.len() as u32);
        let stored = |&number: &u32| &packed[number as usize * words..][..words];
        let same = |number: &u32| stored(number).iter().zip(state).all(|(a, b)| a == b);
        match self
            .numbers
            .entry(hash(state), same, |number| hash(stored(number)))
        {
            Entry::Occupied(entry) => *entry.get(),
            Entry::Vacant(entry) => {
                entry.insert(next);
                self.packed.extend(state.iter().copied());
                next
            }
        }
    }

    pub fn into_packed(mut self) -> Vec<u64> {
        self.packed.shrink_to_fit();
        self.packed
    }
}
