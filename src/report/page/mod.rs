//! `--report`: one self-contained page. All that users wrote travels as JSON and is shown as text.

mod html;
mod leaks;
mod pairs;
mod passages;
mod plan;
mod rows;
mod survey;

pub(crate) use leaks::write_leaks;
pub use pairs::PairPage;
pub use passages::write_passages;
pub use plan::write_plan;
pub use survey::write_survey;
