//! Experiments: a design is swept trial by trial, and the results become tables and plots.

mod design;
mod plot;
mod store;
mod table;
mod trial;

pub use design::Design;
pub use store::Store;
pub use table::write_results;
pub use trial::Bench;
