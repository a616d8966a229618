//! Tests through the public interface: the library and the command.

mod answers;
mod checkpoints;
mod command;
mod conformance;
mod control;
mod exact;
mod inputs;
mod library;
mod models;
mod objectives;
mod problems;
mod references;
mod scales;
mod scoring;
mod statistics;
mod support;
mod theory;
