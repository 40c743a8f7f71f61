//! Who is making a commit: from the environment, flog's settings, git's settings, or the login.

use std::cell::LazyCell;

use std::sync::atomic::Ordering;

use super::config::Config;
use super::git_settings::GitSettings;
use super::{Environment, GivenIdentity, Repo, settings};
use crate::base::error::Result;
use crate::base::os;
use crate::base::quote::printable;
use crate::object::date::Time;
use crate::object::signature::Signature;

/// The signature line for an author.
pub fn author(repo: &Repo) -> Result<Vec<u8>> {
    author_by(&repo.env, &repo.config)
}

/// Like [`author`], with no need of a repository.
pub fn author_by(env: &Environment, config: &Config) -> Result<Vec<u8>> {
    let identities = &env.identities;
    signature_line(
        env,
        config,
        &identities.author,
        &identities.git_author,
        &[&identities.git_author],
    )
}

/// The signature line for a committer or tagger. With nothing else to go on, it is the author.
pub fn committer(repo: &Repo) -> Result<Vec<u8>> {
    committer_by(&repo.env, &repo.config)
}

/// Like [`committer`], with no need of a repository.
pub fn committer_by(env: &Environment, config: &Config) -> Result<Vec<u8>> {
    let identities = &env.identities;
    let fallbacks = [
        &identities.author,
        &identities.git_committer,
        &identities.git_author,
    ];
    signature_line(
        env,
        config,
        &identities.committer,
        &identities.git_committer,
        &fallbacks,
    )
}

/// Takes each of name and address from the first that has it: `own`, `of_git` if flog is to be
/// like git, flog's settings, git's, `fallbacks`, and the login.
fn signature_line(
    env: &Environment,
    config: &Config,
    own: &GivenIdentity,
    of_git: &GivenIdentity,
    fallbacks: &[&GivenIdentity],
) -> Result<Vec<u8>> {
    let is_like_git = config.is_like_git();
    let given = if is_like_git {
        own.or(of_git)
    } else {
        own.clone()
    };
    // The first release follows no include that depends on the repository.
    let unconditional = LazyCell::new(|| GitSettings::of_user(env));
    let from_git = |key| {
        let value = if is_like_git {
            config.git_value(key).map(String::into_bytes)
        } else {
            unconditional.string(key)
        };
        value.filter(|value| !value.is_empty())
    };
    let set_name = settings::USER_NAME.get(config)?;
    let set_email = settings::USER_EMAIL.get(config)?;
    let name = given
        .name
        .or(set_name.map(String::into_bytes))
        .or_else(|| from_git("user.name"))
        .or_else(|| fallbacks.iter().find_map(|fallback| fallback.name.clone()));
    let email = given
        .email
        .or(set_email.map(String::into_bytes))
        .or_else(|| from_git("user.email"))
        .or_else(|| fallbacks.iter().find_map(|fallback| fallback.email.clone()));

    let is_guess = name.is_none() || email.is_none();

    let now = env.zoned_now();
    let signature = Signature {
        name: &name.unwrap_or_else(|| login(env)),
        email: &email.unwrap_or_else(|| [login(env), os::host_name()].join(&b'@')),
        time: match &given.date {
            Some(date) => Time::parse(date, &now)?,
            None => Time::from(&now),
        },
    };
    if is_guess {
        tell_of_guess(env, &signature);
    }
    Ok(signature.to_line())
}

fn login(env: &Environment) -> Vec<u8> {
    let login = env.identities.login.clone().or_else(os::login_name);
    login.unwrap_or_else(|| "unknown".to_owned()).into_bytes()
}

/// Says how to set an identity, once for each command.
fn tell_of_guess(env: &Environment, signature: &Signature) {
    let was_told = env.identities.told_of_guess.swap(true, Ordering::Relaxed);
    if !was_told {
        let identity = printable(&signature.identity());
        env.reporter.notice(&format!(
            "signing as {identity}; set user.name and user.email with 'flog config --global'"
        ));
    }
}
