//! `~/.netrc`, where git also looks for a password.

use bstr::ByteSlice;

/// A user and a password.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Login {
    pub user: Vec<u8>,
    pub password: Vec<u8>,
}

/// The first login that `text` has for `host`, and for `user` unless that is empty.
pub fn login_for(text: &[u8], host: &str, user: &[u8]) -> Option<Login> {
    let lines = text
        .lines()
        .filter(|line| !line.trim_ascii_start().starts_with(b"#"));
    let mut words = lines.flat_map(|line| line.fields_with(|c| c.is_ascii_whitespace()));
    let mut logins: Vec<Login> = Vec::new();
    let mut is_for_host = false;
    while let Some(word) = words.next() {
        if word == b"machine" || word == b"default" {
            is_for_host = word == b"default"
                || words
                    .next()
                    .is_some_and(|name| name.eq_ignore_ascii_case(host.as_bytes()));
            logins.extend(is_for_host.then(Login::default));
            continue;
        }
        let value = words.next().unwrap_or_default();
        let value = value.trim_with(|c| c == '"').to_vec();
        match logins.last_mut().filter(|_| is_for_host) {
            Some(login) if word == b"login" => login.user = value,
            Some(login) if word == b"password" => login.password = value,
            _ => {}
        }
    }
    logins
        .into_iter()
        .find(|login| !login.password.is_empty() && (user.is_empty() || login.user == user))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_password_goes_only_to_its_own_machine_and_user() {
        let text = b"# machine b login x password x\r\nmachine a login me password one\r\n\
            machine b\n  login me\n  password machine\nmachine B login you password \"two\"\n";
        let password = |host, user: &str| Some(login_for(text, host, user.as_bytes())?.password);
        assert_eq!(password("a", "").unwrap(), b"one");
        assert_eq!(password("b", "").unwrap(), b"machine");
        assert_eq!(password("b", "you").unwrap(), b"two");
        assert_eq!(password("a", "you"), None);
        assert_eq!(password("c", ""), None);
    }
}
