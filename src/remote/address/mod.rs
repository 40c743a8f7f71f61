//! What a remote's address means. No address can pass for an option, and none shows its password.

mod places;
#[cfg(test)]
mod tests;
mod url;

use std::path::PathBuf;

use bstr::ByteSlice;

pub use self::places::{HttpAddress, S3Address, SshAddress};
use self::url::{Flaw, Form, Url, decode};
use crate::base::error::{Result, error};
use crate::base::os;
use crate::base::quote::shown;

/// Says that what follows is a store, whatever its name.
const STORE_PREFIX: &[u8] = b"flog::";
const STORE_ENDING: &[u8] = b".flog";
const GIT_ENDING: &[u8] = b".git";

/// What the user is told when an address is saved without its password.
pub const PASSWORD_NOTICE: &str = "the password in the address is not kept";

/// What an address leads to.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    /// A path or `file://`. What is there decides what it is.
    Path(PathBuf),
    Store(StoreAddress),
    /// Any other URL.
    Git,
}

/// A place that holds a store, or could.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum StoreAddress {
    Directory(PathBuf),
    Ssh(SshAddress),
    S3(S3Address),
    Http(HttpAddress),
}

impl Address {
    pub fn parse(text: &[u8]) -> Result<Self> {
        interpret(text).map_err(|flaw| {
            let address = shown(without_password(text));
            error!(Invalid, "cannot use the address {address}: {flaw}")
        })
    }
}

/// The address that says that `text` is a store, whatever its name.
pub fn as_store(text: &[u8]) -> Vec<u8> {
    [
        STORE_PREFIX,
        text.strip_prefix(STORE_PREFIX).unwrap_or(text),
    ]
    .concat()
}

/// The address `text` as it may be saved and shown: as it was typed, but for any password.
pub fn without_password(text: &[u8]) -> Vec<u8> {
    let address = text.strip_prefix(STORE_PREFIX).unwrap_or(text);
    let Some(url) = Url::split(address) else {
        return text.to_vec();
    };
    let mut kept = text[..text.len() - address.len()].to_vec();
    kept.extend(url.start);
    if let Some(user) = url.public_user() {
        kept.extend(user);
        kept.push(b'@');
    }
    match interpret(text) {
        Ok(_) => kept.extend(url.after_login),
        // Such an address is only ever shown, so more of it can go.
        Err(_) => kept.extend(url.bare_place()),
    }
    kept
}

/// The name that a clone of `text` gets by default: its last part, without `.flog` or `.git`.
pub fn directory_name(text: &[u8]) -> Option<PathBuf> {
    let address = text.strip_prefix(STORE_PREFIX).unwrap_or(text);
    let path = match Url::split(address) {
        Some(url) => [url.host, b"/", &url.decoded_path()].concat(),
        None => address.to_vec(),
    };
    let last = path
        .rsplit_str("/")
        .find(|&part| ![b"", STORE_ENDING, GIT_ENDING].contains(&part))?;
    let name = last
        .strip_suffix(STORE_ENDING)
        .or_else(|| last.strip_suffix(GIT_ENDING))
        .unwrap_or(last);
    if name == b"." || name == b".." || name.iter().any(u8::is_ascii_control) {
        return None;
    }
    Some(os::path(name).to_owned())
}

fn interpret(text: &[u8]) -> Result<Address, Flaw> {
    let Some(address) = text.strip_prefix(STORE_PREFIX) else {
        return interpret_unmarked(text);
    };
    let store = match Url::split(address) {
        Some(url) => store_at(&url)?,
        None => StoreAddress::Directory(local_path(address)?),
    };
    Ok(Address::Store(store))
}

/// An address with no `flog::` before it.
fn interpret_unmarked(text: &[u8]) -> Result<Address, Flaw> {
    let Some(url) = Url::split(text) else {
        return Ok(Address::Path(local_path(text)?));
    };
    let is_named_as_store = url.path.trim_end_with(|c| c == '/').ends_with(STORE_ENDING);
    match url.form {
        Form::File => Ok(Address::Path(file_path(&url)?)),
        Form::S3 => Ok(Address::Store(store_at(&url)?)),
        Form::Ssh | Form::Scp | Form::Http if is_named_as_store => {
            Ok(Address::Store(store_at(&url)?))
        }
        _ => {
            url.check()?;
            Ok(Address::Git)
        }
    }
}

fn store_at(url: &Url) -> Result<StoreAddress, Flaw> {
    match url.form {
        Form::File => Ok(StoreAddress::Directory(file_path(url)?)),
        Form::S3 => Ok(StoreAddress::S3(S3Address::from_url(url)?)),
        Form::Ssh | Form::Scp => Ok(StoreAddress::Ssh(SshAddress::from_url(url)?)),
        Form::Http => Ok(StoreAddress::Http(HttpAddress::from_url(url)?)),
        Form::Other => Err("a store is reached by a path, ssh, s3, http or https"),
    }
}

fn local_path(text: &[u8]) -> Result<PathBuf, Flaw> {
    if text.is_empty() {
        return Err("it names no place");
    }
    if text.contains(&0) {
        return Err("its path holds a NUL byte");
    }
    Ok(os::path(text).to_owned())
}

fn file_path(url: &Url) -> Result<PathBuf, Flaw> {
    let is_this_machine = url.host.is_empty() || url.host == b"localhost";
    if !is_this_machine || url.user.is_some() || url.port.is_some() {
        return Err("a file address names no host, so it starts with 'file:///'");
    }
    url.refuse_query()?;
    local_path(&decode(url.path))
}
