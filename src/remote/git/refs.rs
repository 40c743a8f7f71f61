//! A git server's list of refs, as an [`Advertisement`] whose ids are git's.

use gix_protocol::handshake::Ref;

use crate::base::error::Result;
use crate::object::ObjectId;
use crate::remote::advertisement::{Advertisement, Tip};
use crate::repo::refs::{RefName, RefSpace, Target};

pub fn advertisement(listed: &[Ref]) -> Result<Advertisement> {
    // A server need not say where its HEAD is.
    let mut advertised = Advertisement::empty(Target::Id(ObjectId::ZERO));
    advertised.is_gits = true;
    for one in listed {
        let (full_name, id, peeled) = one.unpack();
        let id = id.map(ObjectId::from_gix).transpose()?;
        if full_name == "HEAD" {
            if let Some(head) = branch_of(one).map(Target::Branch).or(id.map(Target::Id)) {
                advertised.head = head;
            }
            continue;
        }
        // An empty repository lists only a line for its capabilities, which is no ref.
        let Some(id) = id.filter(|_| full_name.starts_with(b"refs/")) else {
            continue;
        };
        let peeled = peeled.map(ObjectId::from_gix).transpose()?.unwrap_or(id);
        let tip = Tip { id, peeled };
        match RefName::exchangeable(full_name) {
            Some(name) => advertised.refs.insert(name, tip),
            None => advertised.others.insert(full_name.to_vec(), tip),
        };
    }
    Ok(advertised)
}

/// The branch that a symbolic ref is on.
fn branch_of(one: &Ref) -> Option<RefName> {
    let (Ref::Symbolic { target, .. } | Ref::Unborn { target, .. }) = one else {
        return None;
    };
    RefName::exchangeable(target).filter(|name| name.is(RefSpace::BRANCHES))
}
