//! Small tools that know nothing of documents.

pub(crate) mod bits;
pub(crate) mod line_ends;
pub(crate) mod marks;
pub(crate) mod myers;
pub(crate) mod name;
pub(crate) mod named;
pub(crate) mod parallel;
pub(crate) mod random;
pub(crate) mod size;
pub(crate) mod sort;
