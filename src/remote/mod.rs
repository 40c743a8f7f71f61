//! Remotes: moving history to and from a store, a git remote, or another repository on this machine.
//!
//! The commands are [`clone`], [`fetch`], [`pull`], [`push`], [`manage`] and [`upkeep`]. They choose
//! a remote ([`choice`]), find what [`place`] it is, and connect to it as a [`peer`]. What comes
//! from flog passes through [`receive`], which trusts none of it. [`store`] is the protocol of
//! stores, and [`storage`] the kinds of place that can hold one. [`git`] speaks to git's servers,
//! and [`for_git`] lets git use a store.

pub mod address;
mod advertisement;
pub mod choice;
pub mod clone;
mod complaints;
pub mod fetch;
pub mod for_git;
pub mod git;
pub mod listing;
pub mod manage;
pub mod moves;
mod on_demand;
pub mod opening;
pub mod overview;
pub mod peer;
pub mod place;
pub mod pull;
pub mod push;
mod receive;
pub mod rescue;
mod sharing;
#[cfg(test)]
mod simulation;
mod source;
pub mod storage;
pub mod store;
pub mod traffic;
pub mod upkeep;
