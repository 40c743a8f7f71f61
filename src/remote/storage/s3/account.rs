//! Which server to ask and with which keys: from AWS's variables first, and then from its profile.
//! No error here shows a key.

use object_store::aws::AwsCredential;
use reqwest::Url;

use super::profile::{self, Profile};
use crate::base::error::{Result, error};
use crate::base::quote::shown;
use crate::remote::storage::variables::first_set;
use crate::repo::config::Config;
use crate::repo::{Environment, settings};

const DEFAULT_REGION: &str = "us-east-1";
const LONGEST_REGION: usize = 64;

pub struct Account {
    pub endpoint: Url,
    pub region: String,
    pub keys: Keys,
}

/// What requests are signed with.
pub enum Keys {
    Given(AwsCredential),
    /// Those of the machine, from its metadata service. Only the user's own setting chooses this.
    Instance,
    /// Requests go unsigned.
    None,
}

impl Account {
    pub fn resolve(env: &Environment, config: &Config) -> Result<Self> {
        let profile = Profile::load(env)?;
        let region = region(env, &profile)?;
        Ok(Self {
            endpoint: endpoint(env, &profile, &region)?,
            keys: keys(env, &profile, config)?,
            region,
        })
    }
}

/// Whether `text` could be a region's name, and so is safe in a host name and in a message.
pub fn is_region(text: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    (1..=LONGEST_REGION).contains(&text.len()) && text.bytes().all(is_allowed)
}

fn region(env: &Environment, profile: &Profile) -> Result<String> {
    let given = first_set(env, &["AWS_REGION", "AWS_DEFAULT_REGION"]);
    match given.or_else(|| profile.get("region")) {
        Some(region) if is_region(&region) => Ok(region),
        Some(other) => Err(error!(Invalid, "{} is not an AWS region", shown(other))),
        None => Ok(DEFAULT_REGION.to_owned()),
    }
}

fn endpoint(env: &Environment, profile: &Profile, region: &str) -> Result<Url> {
    let given = first_set(env, &["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]);
    let text = match given.or_else(|| profile.endpoint()) {
        Some(text) => text,
        None if region.starts_with("cn-") => format!("https://s3.{region}.amazonaws.com.cn"),
        None => format!("https://s3.{region}.amazonaws.com"),
    };
    Url::parse(&text)
        .ok()
        .filter(is_plain_web_url)
        .ok_or_else(|| {
            error!(
                Invalid,
                "the S3 endpoint is not an http or https URL with no user or query"
            )
            .with_hint("it comes from AWS_ENDPOINT_URL_S3, AWS_ENDPOINT_URL or the AWS profile")
        })
}

fn is_plain_web_url(url: &Url) -> bool {
    matches!(url.scheme(), "http" | "https")
        && url.username().is_empty()
        && url.password().is_none()
        && url.query().is_none()
        && url.fragment().is_none()
        && url.as_str().parse::<http::Uri>().is_ok()
}

fn keys(env: &Environment, profile: &Profile, config: &Config) -> Result<Keys> {
    let variable = |name: &str| first_set(env, &[&name.to_ascii_uppercase()]);
    if let Some(keys) = keys_in("the environment", variable)? {
        return Ok(Keys::Given(keys));
    }
    // A role's profile may hold keys too, but they are not the role's.
    refuse_if_set(profile, "role_arn", "a role")?;
    let source = format!("the AWS profile {}", shown(&profile.name));
    for section in profile.sections() {
        if let Some(keys) = keys_in(&source, |name| profile::value(section, name))? {
            return Ok(Keys::Given(keys));
        }
    }
    refuse_if_set(profile, "sso_session", "SSO")?;
    refuse_if_set(profile, "sso_start_url", "SSO")?;
    refuse_if_set(profile, "credential_process", "a credential process")?;
    if settings::INSTANCE_CREDENTIALS.get(config)? {
        return Ok(Keys::Instance);
    }
    Ok(Keys::None)
}

/// The keys that `get` finds in `source`, by their names in a profile.
fn keys_in(source: &str, get: impl Fn(&str) -> Option<String>) -> Result<Option<AwsCredential>> {
    let (key_id, secret_key) = match (get("aws_access_key_id"), get("aws_secret_access_key")) {
        (Some(key_id), Some(secret_key)) => (key_id, secret_key),
        (None, None) => return Ok(None),
        (Some(_), None) => return Err(error!(Invalid, "{source} has a key id but no secret key")),
        (None, Some(_)) => return Err(error!(Invalid, "{source} has a secret key but no key id")),
    };
    let token = get("aws_session_token");
    // These two go into headers.
    let is_sendable = |text: &str| text.bytes().all(|byte| byte.is_ascii_graphic());
    if !is_sendable(&key_id) || !token.as_deref().is_none_or(is_sendable) {
        return Err(error!(
            Invalid,
            "the key id or session token in {source} holds a space or an odd character"
        ));
    }
    Ok(Some(AwsCredential {
        key_id,
        secret_key,
        token,
    }))
}

fn refuse_if_set(profile: &Profile, key: &str, what: &str) -> Result<()> {
    if profile.get(key).is_none() {
        return Ok(());
    }
    let name = shown(&profile.name);
    Err(error!(
        Invalid,
        "the AWS profile {name} needs {what}, which flog cannot use"
    )
    .with_hint("run: eval \"$(aws configure export-credentials --format env)\""))
}
