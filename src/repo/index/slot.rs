//! What the index holds for one path.

use crate::base::binary::Reader;
use crate::base::error::Result;
use crate::object::Version;

/// In place of a version's mode code: three optional versions follow.
const CONFLICT: u8 = 0xff;

/// What is staged for a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Slot {
    Staged(Version),
    /// Stages 1 to 3: the base, ours and theirs.
    Conflict(Box<[Option<Version>; 3]>),
}

impl Slot {
    /// The staged version, unless the path is in conflict.
    pub fn version(&self) -> Option<Version> {
        match self {
            Self::Staged(version) => Some(*version),
            Self::Conflict(_) => None,
        }
    }

    /// The version at each of git's stages, from 0 to 3.
    fn by_stage(&self) -> [Option<Version>; 4] {
        match self {
            Self::Staged(version) => [Some(*version), None, None, None],
            Self::Conflict(sides) => [None, sides[0], sides[1], sides[2]],
        }
    }

    pub fn at_stage(&self, stage: usize) -> Option<Version> {
        *self.by_stage().get(stage)?
    }

    /// Each version with its stage.
    pub fn stages(&self) -> impl Iterator<Item = (usize, Version)> + use<> {
        let stages = self.by_stage().into_iter().enumerate();
        stages.filter_map(|(stage, version)| Some((stage, version?)))
    }

    pub fn encode(slot: Option<&Self>, out: &mut Vec<u8>) {
        match slot {
            None => Version::encode(None, out),
            Some(Self::Staged(version)) => Version::encode(Some(*version), out),
            Some(Self::Conflict(sides)) => {
                out.push(CONFLICT);
                for side in **sides {
                    Version::encode(side, out);
                }
            }
        }
    }

    pub fn decode(reader: &mut Reader) -> Result<Option<Self>> {
        if reader.rest().first() != Some(&CONFLICT) {
            return Ok(Version::decode(reader)?.map(Self::Staged));
        }
        reader.byte()?;
        let base = Version::decode(reader)?;
        let ours = Version::decode(reader)?;
        let theirs = Version::decode(reader)?;
        Ok(Some(Self::Conflict(Box::new([base, ours, theirs]))))
    }
}
