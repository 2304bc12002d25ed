//! `tidy`: a plan for a whole drive, from the copies and folders of `folders` and the rule of `dedup`.
//!
//! [`choose`] makes a [`plan`]. Whether that is acted on at once, saved or reviewed, its rows go through
//! [`verify`], which reads both files of each again, before [`act`] moves them.

pub(crate) mod act;
pub(crate) mod choose;
mod freedom;
pub(crate) mod places;
pub(crate) mod plan;
mod recheck;
mod signs;
pub(crate) mod verify;
mod wholes;
