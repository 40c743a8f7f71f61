//! git's `http.*` settings and variables, as they apply to one address.

use std::path::PathBuf;

use bstr::ByteSlice;
use reqwest::Url;

use crate::base::error::{IoContext, Result};
use crate::base::os;
use crate::remote::git::GitRemote;
use crate::remote::storage::web::ConnectionChoices;

pub struct HttpOptions {
    /// Each is `Name: value`.
    pub extra_headers: Vec<Vec<u8>>,
    pub follows_redirects: bool,
    pub connection: ConnectionChoices,
}

impl HttpOptions {
    pub fn for_url(remote: &GitRemote, url: &Url) -> Result<Self> {
        let settings = SettingsFor { remote, url };
        let mut extra_headers = Vec::new();
        for value in settings.values("extraHeader") {
            match value {
                b"" => extra_headers.clear(),
                line => extra_headers.push(line.to_vec()),
            }
        }
        if let Some(agent) = settings.value("userAgent") {
            extra_headers.push([b"User-Agent: ", agent].concat());
        }
        let mut connection = ConnectionChoices {
            proxy: settings.value("proxy").map(|it| it.to_str_lossy().into()),
            trusts_anyone: (remote.env.variable)("GIT_SSL_NO_VERIFY").is_some()
                || settings.is_off("sslVerify"),
            ..ConnectionChoices::default()
        };
        if url.scheme() == "https" {
            connection.authorities = match settings.file("GIT_SSL_CAINFO", "sslCAInfo")? {
                None => settings.file("SSL_CERT_FILE", "sslCAInfo")?,
                named => named,
            };
            if let Some(certificate) = settings.file("GIT_SSL_CERT", "sslCert")? {
                let key = settings.file("GIT_SSL_KEY", "sslKey")?.unwrap_or_default();
                connection.identity = Some([certificate, key].join(&b'\n'));
            }
        }
        Ok(Self {
            extra_headers,
            follows_redirects: !settings.is_off("followRedirects"),
            connection,
        })
    }
}

struct SettingsFor<'a> {
    remote: &'a GitRemote,
    url: &'a Url,
}

impl SettingsFor<'_> {
    /// The values of `http.name` and `http.<url>.name`. As in git, one counts unless an earlier
    /// one's URL fits more closely.
    fn values(&self, name: &str) -> Vec<&[u8]> {
        let mut values = Vec::new();
        let mut closest = Closeness::default();
        for setting in self.remote.settings.all() {
            if let Some(scope) = setting.scope("http", name)
                && let Some(closeness) = closeness(scope, self.url)
                && closeness >= closest
            {
                closest = closeness;
                values.push(&setting.value[..]);
            }
        }
        values
    }

    fn value(&self, name: &str) -> Option<&[u8]> {
        self.values(name).pop()
    }

    fn is_off(&self, name: &str) -> bool {
        let value = self.value(name).map(<[u8]>::to_ascii_lowercase);
        matches!(
            value.as_deref(),
            Some(b"false" | b"no" | b"off" | b"0" | b"")
        )
    }

    /// The content of the file that `variable` names, or else the setting `name`.
    fn file(&self, variable: &str, name: &str) -> Result<Option<Vec<u8>>> {
        let env = &self.remote.env;
        let in_settings = self.value(name).map(|path| env.expand_home(path));
        match (env.variable)(variable).map(PathBuf::from).or(in_settings) {
            Some(path) if !os::bytes(&path).is_empty() => {
                Ok(Some(std::fs::read(&path).doing("read", &path)?))
            }
            _ => Ok(None),
        }
    }
}

/// How closely a setting's URL fits. The order of the fields is git's order of precedence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Closeness {
    host_len: usize,
    path_len: usize,
    names_user: bool,
}

/// `None` if a setting for the URL `scope` does not apply to `url`. An empty scope applies to all.
fn closeness(scope: &[u8], url: &Url) -> Option<Closeness> {
    if scope.is_empty() {
        return Some(Closeness::default());
    }
    let scope = Url::parse(scope.to_str().ok()?).ok()?;
    let pattern = scope.host_str()?;
    let labels: Vec<&str> = url.host_str()?.split('.').collect();
    let is_same_host = pattern.split('.').count() == labels.len()
        && (pattern.split('.').zip(labels)).all(|(it, label)| it == "*" || it == label);
    let path = scope.path().trim_end_matches('/');
    let rest = url.path().strip_prefix(path)?;
    let names_user = !scope.username().is_empty();
    let applies = scope.scheme() == url.scheme()
        && is_same_host
        && scope.port_or_known_default() == url.port_or_known_default()
        && (rest.is_empty() || rest.starts_with('/'))
        && (!names_user || scope.username() == url.username());
    applies.then_some(Closeness {
        host_len: pattern.len(),
        path_len: path.len(),
        names_user,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_setting_for_one_place_reaches_no_other() {
        let url = Url::parse("https://me@git.example.org/team/data.git").unwrap();
        for (scope, applies) in [
            ("", true),
            ("https://git.example.org", true),
            ("https://git.example.org:443/team/", true),
            ("https://me@*.example.org/team/data.git", true),
            ("http://git.example.org", false),
            ("https://git.example.org:444", false),
            ("https://example.org", false),
            ("https://*.org", false),
            ("https://git.example.org/te", false),
            ("https://you@git.example.org", false),
        ] {
            let fit = closeness(scope.as_bytes(), &url);
            assert_eq!(fit.is_some(), applies, "{scope}");
        }
    }
}
