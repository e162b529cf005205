//! Timed automata for entrust: one step semantics, an interpreter and a checker.
