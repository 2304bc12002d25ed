//! `--review`: serves the review page to a browser on this machine, and acts on its buttons.

mod desk;
mod flags;
mod guard;
mod http;
mod server;

pub(super) use flags::ReviewFlags;
pub(super) use server::serve;
