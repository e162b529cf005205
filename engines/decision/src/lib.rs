//! From a scenario to a decision with its evidence, for entrust.
