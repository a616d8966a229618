//! Programs and stored files of the release 63589f5. They name all that it added to 0505f49, with its type.
//!
//! They must compile and pass as they stand.

mod command;
mod counted;
mod envs;
mod library;
mod runs;
mod stored;
mod support;
