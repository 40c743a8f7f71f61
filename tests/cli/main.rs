//! Drives the real binary in a cleared environment: one module a command or promise.

#![allow(clippy::unwrap_used)]

mod bad_input;
mod concurrency;
#[cfg(debug_assertions)]
mod crashes;
mod damage;
mod differential;
mod documents;
mod editing;
mod exchange;
mod format_1;
mod format_2;
mod git_servers;
mod healing;
mod ignoring;
mod jobs;
mod large_files;
mod large_text;
mod layers;
mod library;
mod like_git;
mod manual;
mod members;
mod merging;
mod moving;
mod packing;
mod remotes;
mod sandbox;
mod scripting;
mod scripts;
mod servers;
mod streams;
mod tables;
mod undo;
mod upstreams;
mod working_tree;
