//! Remotes: moving history to and from a store, or another repository on this machine.
//!
//! The commands are [`clone`], [`fetch`], [`pull`], [`push`], [`manage`] and [`upkeep`]. They choose
//! a remote ([`choice`]) and connect to it as a [`peer`]. Whatever comes in passes through
//! [`receive`], which trusts none of it. [`store`] is the protocol of stores, and [`storage`] the
//! kinds of place that can hold one.

pub mod address;
mod advertisement;
pub mod choice;
pub mod clone;
pub mod fetch;
pub mod listing;
pub mod manage;
pub mod moves;
mod on_demand;
pub mod opening;
pub mod peer;
pub mod pull;
pub mod push;
mod receive;
mod sharing;
#[cfg(test)]
mod simulation;
mod source;
pub mod storage;
pub mod store;
pub mod traffic;
pub mod upkeep;
