//! The decision engine, through its public face.

mod case_studies;
mod choice;
mod crossing;
mod fixtures;
mod fuzz;
mod loading;
mod logics;
mod random;
mod regions;
mod summaries;
