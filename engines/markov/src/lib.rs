//! Probabilistic model checking of PRISM models for entrust.
