//! The places at which one text may hold patterns.

/// So many leads are gathered before their repeats are taken out.
const MOST_UNSORTED: usize = 1 << 18;
const SLOTS: usize = 256;

/// A pattern, and the word at which it would start if it had no edits.
pub(super) type Lead = (u32, i64);

/// The last few numbers that were met, each at its place in a text.
pub(super) struct Recent {
    slots: Box<[(u32, i64, u64); SLOTS]>,
    /// Counts the texts, so that none need clear the slots.
    text: u64,
}

impl Default for Recent {
    fn default() -> Self {
        Self { slots: Box::new([(0, 0, 0); SLOTS]), text: 1 }
    }
}

impl Recent {
    pub(super) fn forget_all(&mut self) {
        self.text += 1;
    }

    #[inline(always)]
    pub(super) fn has(&self, number: u32, place: i64) -> bool {
        self.slots[number as usize % SLOTS] == (number, place, self.text)
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, number: u32, place: i64) {
        self.slots[number as usize % SLOTS] = (number, place, self.text);
    }
}

#[derive(Default)]
pub(super) struct Leads {
    all: Vec<Lead>,
    /// How many were left when repeats were last taken out.
    sorted: usize,
    recent: Recent,
}

impl Leads {
    pub(super) fn clear(&mut self) {
        self.all.clear();
        self.sorted = 0;
        self.recent.forget_all();
    }

    #[inline(always)]
    pub(super) fn is_recent(&self, (pattern, start): Lead) -> bool {
        self.recent.has(pattern, start)
    }

    pub(super) fn push(&mut self, lead: Lead) {
        self.recent.insert(lead.0, lead.1);
        self.all.push(lead);
        if self.all.len() > 2 * self.sorted + MOST_UNSORTED {
            self.sorted();
        }
    }

    /// Rising, and each once.
    pub(super) fn sorted(&mut self) -> &[Lead] {
        self.all.sort_unstable();
        self.all.dedup();
        self.sorted = self.all.len();
        &self.all
    }
}
