//! Moves files out of the way, such that a kill at any moment loses nothing, and brings them back.

pub(crate) mod folder_state;
mod journal;
pub(crate) mod mover;
pub(crate) mod transfer;
pub(crate) mod undo;
