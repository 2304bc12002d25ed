//! `--report`: one self-contained page. All that users wrote travels as JSON and is shown as text.

mod describe;
mod html;
mod leaks;
mod pairs;
mod passages;
mod pieces;
mod plan;
mod review;
mod survey;
mod tidy;

pub(crate) use leaks::write_leaks;
pub use pairs::PairPage;
pub use passages::write_passages;
pub use plan::write_plan;
pub(crate) use review::Review;
pub use survey::write_survey;
