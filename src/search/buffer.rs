//! The paper's intermediate buffer (S3): what a vessel's earlier updates learned of each candidate.
//!
//! It is only a cache. Losing an entry costs time and changes no result.

use bytemuck::NoUninit;

use crate::prefetch::prefetch;
use crate::svti::TrajectoryId;

/// The state that an HTD computation ended in.
#[derive(Clone, Copy, Debug, NoUninit)]
#[repr(C)]
pub(super) struct HtdState {
    pub pivot: u16,
    /// The age of the track point with the greatest weighted distance found.
    pub age: u16,
    /// That point's exact, undecayed squared chord to the trajectory up to the pivot.
    pub chord2: f32,
    /// No other point's weighted distance is greater. Infinite if S2 cut the computation short.
    pub others_m: f32,
}

#[derive(Clone, Copy, Debug, NoUninit)]
#[repr(C)]
struct Entry {
    trajectory: TrajectoryId,
    update: u32,
    state: HtdState,
}

/// Each trajectory maps to one slot and evicts whatever is there, which bounds a vessel's memory.
#[derive(Clone, Debug, Default)]
pub(super) struct IntermediateBuffer {
    slots: Box<[Entry]>,
    update: u32,
}

const VACANT: Entry = Entry {
    trajectory: TrajectoryId(u32::MAX),
    update: 0,
    state: HtdState { pivot: 0, age: 0, chord2: 0.0, others_m: 0.0 },
};

impl IntermediateBuffer {
    /// Moves on to the vessel's next kept point.
    pub fn advance(&mut self, k: usize) {
        if self.slots.is_empty() {
            self.slots = vec![VACANT; (2 * k).clamp(16, 128).next_power_of_two()].into();
        }
        self.update += 1;
    }

    pub fn prefetch(&self) {
        prefetch(&self.slots);
    }

    /// The state kept for a trajectory, and how many updates old it is.
    #[inline(always)]
    pub fn recall(&self, trajectory: TrajectoryId) -> Option<(HtdState, usize)> {
        let entry = self.slots.get(self.slot(trajectory))?;
        (entry.trajectory == trajectory)
            .then(|| (entry.state, (self.update - entry.update) as usize))
    }

    /// Does nothing in a buffer that has never advanced.
    #[inline(always)]
    pub fn keep(&mut self, trajectory: TrajectoryId, state: HtdState) {
        if let Some(entry) = self.slots.get_mut(self.slot(trajectory)) {
            *entry = Entry { trajectory, update: self.update, state };
        }
    }

    #[inline(always)]
    fn slot(&self, trajectory: TrajectoryId) -> usize {
        (trajectory.0.wrapping_mul(0x9E37_79B9) >> 16) as usize & self.slots.len().wrapping_sub(1)
    }
}
