//! A program written against the release 35c1c62. It names every public item, with its type.
//!
//! It must compile and pass as it stands: a later release adds a file here, and changes none.

mod first;
mod first_command;
