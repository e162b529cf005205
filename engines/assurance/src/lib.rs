//! Assurance arguments in the Goal Structuring Notation (GSN Community Standard, version 3).
//!
//! A [`Pattern`] is a data file. Instantiating it with [`Facts`] gives an [`Argument`], which is
//! always well formed, and whose every [`Status`] is computed from its evidence.
//!
//! ```
//! use entrust_assurance::{Facts, Finding, Pattern, Stage, Status, Vocabulary};
//! use entrust_text::Source;
//!
//! let file = Source::new("heating.toml", r#"
//!     format = 1
//!     root = "Safe"
//!
//!     [[goal]]
//!     id = "Safe"
//!     text = "The boiler stays under {limit} degrees"
//!     supported_by = ["Proof"]
//!
//!     [[solution]]
//!     id = "Proof"
//!     text = "Model checking"
//!     evidence = "proof"
//! "#);
//! let vocabulary = Vocabulary { values: &["limit"], evidence: &["proof"], ..Vocabulary::default() };
//! let pattern = Pattern::parse(&file, &vocabulary)?;
//!
//! let mut facts = Facts::new("Heating");
//! facts.set("limit", "90");
//! assert_eq!(pattern.instantiate(&facts, Stage::Complete)?.status(), Status::Undeveloped);
//!
//! facts.cite("proof", "record/7", Finding::Confirms);
//! let argument = pattern.instantiate(&facts, Stage::Complete)?;
//! assert_eq!(argument.status(), Status::Supported);
//! assert!(argument.to_svg().contains(r#"data-id="Proof""#));
//! # Ok::<(), entrust_text::Diagnostics>(())
//! ```

mod argument;
mod difference;
mod drawing;
mod facts;
mod gsn2x;
mod instantiation;
mod pattern;
mod placeholder;
mod status;
mod validation;

pub use argument::{Argument, Element, Evidence, Finding, Kind, Stage};
pub use difference::{Change, Difference};
pub use facts::{Facts, Vocabulary};
pub use pattern::{Pattern, STANDARD_PATTERN};
pub use status::Status;
