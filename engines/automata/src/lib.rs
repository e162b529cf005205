//! Timed automata in UPPAAL's language: one step semantics, which serves a model checker, an
//! interpreter and the replay of recorded runs.
//!
//! ```
//! use std::sync::Arc;
//!
//! use entrust_automata::{Interpreter, Limits, Model};
//! use entrust_text::Source;
//!
//! let file = Source::new("lamp.xml", r#"<nta>
//!   <declaration>const int PATIENCE = 30; broadcast chan dark;</declaration>
//!   <template>
//!     <name>Lamp</name> <declaration>clock x;</declaration>
//!     <location id="a"><name>On</name><label kind="invariant">x &lt;= PATIENCE</label></location>
//!     <location id="b"><name>Off</name></location>
//!     <init ref="a"/>
//!     <transition>
//!       <source ref="a"/> <target ref="b"/>
//!       <label kind="guard">x == PATIENCE</label> <label kind="synchronisation">dark!</label>
//!     </transition>
//!   </template>
//!   <system>system Lamp;</system>
//! </nta>"#);
//! let network = Model::parse(&file)?.compile()?;
//!
//! let queries = network.query_file(&Source::new("lamp.q", "A<> Lamp.Off \n A[] not deadlock"))?;
//! let report = network.check(&queries, &Limits::default())?;
//! assert!(report.verdicts[0].satisfied);
//! assert!(!report.verdicts[1].satisfied);
//! assert_eq!(report.verdicts[1].trace.as_ref().unwrap().steps[0].time, 30.0);
//!
//! // What was checked is what runs.
//! let mut lamp = Interpreter::new(Arc::new(network), "Lamp")?;
//! let signals = lamp.advance(100)?;
//! assert_eq!((&*signals[0].channel, signals[0].instant), ("dark", 30));
//! assert_eq!(lamp.location(), "Off");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod bounds;
mod check;
mod code;
mod compile;
mod document;
mod error;
mod interpreter;
mod limits;
mod machine;
mod model;
mod network;
mod packing;
mod replay;
mod space;
mod step;
mod syntax;
mod trace;
mod zone;

pub use check::{Report, Verdict, check_text};
pub use compile::Query;
pub use error::Error;
pub use interpreter::{Interpreter, Signal};
pub use limits::Limits;
pub use model::Model;
pub use network::Network;
pub use replay::{Direction, Divergence, Event};
pub use trace::{Ending, Trace, TraceEdge, TraceStep};
