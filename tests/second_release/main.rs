//! Programs and stored files of the release 0505f49. They name all that it added to 35c1c62, with its type.
//!
//! They must compile and pass as they stand.

mod command;
mod library;
mod stored;
mod support;
