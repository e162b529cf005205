//! Zones: convex sets of clock values, as difference bound matrices.
//!
//! A [`Zone`] is never empty and always canonical (no bound can be tightened), so that inclusion
//! and equality can be read off entry by entry.

/// `< c` or `<= c`, encoded so that a tighter bound is a smaller number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Bound(i64);

impl Bound {
    pub const NONE: Self = Self(i64::MAX);
    pub const ZERO: Self = Self::new(0, false);

    pub const fn new(limit: i64, strict: bool) -> Self {
        Self(limit * 2 + !strict as i64)
    }

    pub fn limit(self) -> i64 {
        self.0 >> 1
    }

    pub fn is_strict(self) -> bool {
        self.0 & 1 == 0
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        if self == Self::NONE || other == Self::NONE {
            return Self::NONE;
        }
        Self(self.0 + other.0 - ((self.0 | other.0) & 1))
    }
}

/// `left - right` is within `bound`. Clock 0 is always 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Constraint {
    pub left: usize,
    pub right: usize,
    pub bound: Bound,
}

impl Constraint {
    pub fn new(left: usize, right: usize, bound: Bound) -> Self {
        Self { left, right, bound }
    }

    pub fn negated(self) -> Self {
        Self::new(self.right, self.left, Bound(1 - self.bound.0))
    }

    /// The one clock of a constraint that is not diagonal.
    pub fn clock(self) -> usize {
        self.left.max(self.right)
    }

    pub fn is_upper(self) -> bool {
        self.right == 0
    }

    /// The same bound on another clock.
    pub fn on(self, clock: usize) -> Self {
        match self.is_upper() {
            true => Self::new(clock, 0, self.bound),
            false => Self::new(0, clock, self.bound),
        }
    }

    /// Whether it holds when its one clock has this value.
    pub fn admits(self, value: i64) -> bool {
        Bound::new(if self.is_upper() { value } else { -value }, false) <= self.bound
    }
}

/// A clock's value after a step: that of a clock before it, plus a constant. A clock that is set
/// comes from clock 0.
pub(crate) type Origin = (usize, i64);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Zone {
    /// The number of clocks, with clock 0.
    dimension: usize,
    bounds: Box<[Bound]>,
}

impl Zone {
    pub fn zero(dimension: usize) -> Self {
        Self {
            dimension,
            bounds: vec![Bound::ZERO; dimension * dimension].into(),
        }
    }

    /// The number of entries, which is also what most operations cost.
    pub fn entries(&self) -> usize {
        self.bounds.len()
    }

    pub fn bytes(&self) -> usize {
        size_of::<Self>() + 16 + size_of_val(&*self.bounds)
    }

    #[inline]
    pub fn bound(&self, left: usize, right: usize) -> Bound {
        self.bounds[left * self.dimension + right]
    }

    pub fn constraints(&self) -> impl Iterator<Item = Constraint> {
        let n = self.dimension;
        let all = (0..n * n).map(move |at| Constraint::new(at / n, at % n, self.bounds[at]));
        all.filter(|c| c.left != c.right && c.bound != Bound::NONE)
    }

    pub fn includes(&self, other: &Self) -> bool {
        (self.bounds.iter().zip(&other.bounds)).all(|(mine, theirs)| mine >= theirs)
    }

    /// A digest that settles most tests of inclusion: a zone has every bit of any that it includes.
    pub fn signature(&self) -> u64 {
        self.bounds.iter().fold(0, |bits, &bound| {
            let looseness = u64::from(bound > Bound::ZERO) | u64::from(bound == Bound::NONE) << 1;
            bits.rotate_left(2) | looseness
        })
    }

    /// Whether some of the zone satisfies the constraint.
    fn meets(&self, constraint: Constraint) -> bool {
        self.bound(constraint.right, constraint.left)
            .plus(constraint.bound)
            >= Bound::ZERO
    }

    /// Precondition: the zone meets the constraint.
    fn tighten(&mut self, Constraint { left, right, bound }: Constraint) {
        if bound >= self.bound(left, right) {
            return;
        }
        let n = self.dimension;
        for from in 0..n {
            let through = self.bound(from, left).plus(bound);
            if through < self.bound(from, right) {
                self.relax_row(from, through, right);
            }
        }
    }

    /// Shortens the paths from `from` that can go by `via`, which is `distance` away.
    #[inline]
    fn relax_row(&mut self, from: usize, distance: Bound, via: usize) {
        let n = self.dimension;
        for to in 0..n {
            let shorter = distance.plus(self.bounds[via * n + to]);
            let entry = &mut self.bounds[from * n + to];
            *entry = shorter.min(*entry);
        }
    }

    /// The part that satisfies all the constraints, if there is one.
    pub fn within(mut self, constraints: impl IntoIterator<Item = Constraint>) -> Option<Self> {
        for constraint in constraints {
            if !self.meets(constraint) {
                return None;
            }
            self.tighten(constraint);
        }
        Some(self)
    }

    /// [`Zone::within`], without the cost of a copy in the common case of a plain conflict.
    pub fn restricted(&self, constraints: &[Constraint]) -> Option<Self> {
        let plausible = constraints.iter().all(|&constraint| self.meets(constraint));
        plausible
            .then(|| self.clone())?
            .within(constraints.iter().copied())
    }

    pub fn intersection(&self, other: &Self) -> Option<Self> {
        self.clone().within(other.constraints())
    }

    /// Disjoint zones that together make what is left without `other`.
    pub fn without(&self, other: &Self) -> Vec<Self> {
        if other.includes(self) {
            return Vec::new();
        }
        if self.intersection(other).is_none() {
            return vec![self.clone()];
        }
        let (mut rest, mut pieces) = (self.clone(), Vec::new());
        for constraint in other.constraints() {
            pieces.extend(rest.restricted(&[constraint.negated()]));
            rest.tighten(constraint);
        }
        pieces
    }

    /// Everything that a delay can lead to.
    pub fn future(mut self) -> Self {
        for clock in 1..self.dimension {
            self.bounds[clock * self.dimension] = Bound::NONE;
        }
        self
    }

    /// Everything from which a delay can lead here.
    pub fn past(mut self) -> Self {
        for clock in 1..self.dimension {
            let differences = (1..self.dimension).map(|other| self.bound(other, clock));
            self.bounds[clock] = differences.fold(Bound::ZERO, Bound::min);
        }
        self
    }

    /// Sets, drops and renumbers clocks at once. `origins` starts with `(0, 0)`, for clock 0.
    pub fn mapped(&self, origins: &[Origin]) -> Self {
        let mut bounds = Vec::with_capacity(origins.len() * origins.len());
        for &(left, gain) in origins {
            for &(right, loss) in origins {
                bounds.push(self.bound(left, right).plus(Bound::new(gain - loss, false)));
            }
        }
        Self {
            dimension: origins.len(),
            bounds: bounds.into(),
        }
    }

    /// Forgets what no future guard can tell, which leaves finitely many zones. `lower` and `upper`
    /// hold the largest constant that bounds each clock from that side, or -1, and 0 for clock 0.
    ///
    /// This is Extra+LU of Behrmann, Bouyer, Larsen and Pelánek. Each valuation that it adds can do
    /// no more than one that was there; when `lower` equals `upper`, it can do exactly as much.
    pub fn extrapolate(&mut self, lower: &[i64], upper: &[i64]) {
        let n = self.dimension;
        let mut changed = false;
        // Row 0 comes last, since the other rows need its old values.
        for left in (0..n).rev() {
            let left_is_past = -self.bound(0, left).limit() > lower[left];
            for right in (0..n).filter(|&right| right != left) {
                let old = self.bound(left, right);
                let right_is_past = -self.bound(0, right).limit() > upper[right];
                let new = match left {
                    0 if right_is_past => Bound::new(-upper[right], true).min(Bound::ZERO),
                    1.. if left_is_past || right_is_past || old.limit() > lower[left] => {
                        Bound::NONE
                    }
                    _ => old,
                };
                changed |= new != old;
                self.bounds[left * n + right] = new;
            }
        }
        if changed {
            self.close();
        }
    }

    fn close(&mut self) {
        for via in 0..self.dimension {
            for from in 0..self.dimension {
                let distance = self.bound(from, via);
                if from != via && distance != Bound::NONE {
                    self.relax_row(from, distance, via);
                }
            }
        }
    }
}

/// Adds a zone to a union of zones, unless one of them includes it. Says whether it did.
pub(crate) fn unite(union: &mut Vec<Zone>, zone: &Zone) -> bool {
    if union.iter().any(|known| known.includes(zone)) {
        return false;
    }
    union.retain(|known| !zone.includes(known));
    union.push(zone.clone());
    true
}
