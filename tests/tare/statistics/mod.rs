//! What is learned from samples, and what is said of it.

mod calibration;
mod learning;
mod statements;
mod unfinished;
