//! Tests through the public interface: the library and the command.

mod answers;
mod awkward;
mod checkpoints;
mod columns;
mod command;
mod conformance;
mod control;
mod files;
mod learning;
mod library;
mod logs;
mod objectives;
mod programs;
mod references;
mod scales;
mod scoring;
mod statements;
mod support;
mod theory;
mod umb;
mod unfinished;
