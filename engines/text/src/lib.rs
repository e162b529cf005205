//! Users' text: one way to decode it, and one way to point at what is wrong in it.
//!
//! ```
//! use entrust_text::Source;
//!
//! let source = Source::decode("model.prism", b"\xEF\xBB\xBFdtmc\r\nmodul m")?;
//! let error = source.error(5..10, "unknown keyword `modul`").suggest("modul", ["module"]);
//! assert!(error.to_string().contains("model.prism:2:1"));
//! assert!(error.to_string().contains("did you mean `module`?"));
//! # Ok::<(), entrust_text::Diagnostic>(())
//! ```

mod diagnostic;
mod source;

pub use diagnostic::{Diagnostic, Diagnostics};
pub use source::{MAX_FILE_BYTES, Source};
