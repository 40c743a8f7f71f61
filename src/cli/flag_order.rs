//! Flags whose meaning depends on where they stand, which clap's derived structs forget.

use std::collections::BTreeMap;
use std::marker::PhantomData;

use clap::{ArgMatches, Command};

/// The ids of the arguments whose order matters. A flag among them that may come twice must append
/// a value each time, or clap keeps only its last place.
pub trait OrderedIds {
    const IDS: &[&str];
}

/// The id of each value of those arguments, in the order given. Flatten it before them.
pub struct FlagOrder<T> {
    pub ids: Vec<&'static str>,
    of: PhantomData<T>,
}

impl<T: OrderedIds> clap::Args for FlagOrder<T> {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl<T: OrderedIds> clap::FromArgMatches for FlagOrder<T> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let mut by_place = BTreeMap::new();
        for &id in T::IDS {
            if matches.value_source(id) == Some(clap::parser::ValueSource::CommandLine) {
                by_place.extend(
                    matches
                        .indices_of(id)
                        .into_iter()
                        .flatten()
                        .map(|place| (place, id)),
                );
            }
        }
        Ok(Self {
            ids: by_place.into_values().collect(),
            of: PhantomData,
        })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}
