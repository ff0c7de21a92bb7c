//! The loop against the broker in memory. The referee is [`Rig::judge`]: each input record must have
//! given exactly one committed output, computed from the state that all before it left.

mod commits;
mod group;
mod merging;
mod offsets;
mod rig;
