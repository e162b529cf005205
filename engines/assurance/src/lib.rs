//! GSN assurance arguments for entrust.
