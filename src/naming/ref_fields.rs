//! What can be said of a ref in a format or sorted by, such as `refname:short` or `*authordate`.

use crate::base::error::{Result, error, lacking};
use crate::base::quote::shown;
use crate::base::text::Cut;
use crate::history::ancestry::Divergence;
use crate::history::standing::Standing;
use crate::history::{revision, tracking};
use crate::naming::object_fields::{FieldValue, ObjectField};
use crate::naming::ref_list::{self, ListedRef};
use crate::object::ObjectId;
use crate::repo::Repo;
use crate::repo::refs::{RefName, RefSpace, Target};
use crate::repo::remotes::Upstream;

/// The fields of git's that flog lacks.
const LACKING: [&str; 10] = [
    "ahead-behind",
    "deltabase",
    "describe",
    "flag",
    "is-base",
    "push",
    "raw",
    "signature",
    "trailers",
    "worktreepath",
];

/// A parsed field.
#[derive(Clone, Debug)]
pub struct RefField {
    /// Whether it is about what a tag leads to, and empty for any other object.
    is_peeled: bool,
    topic: Topic,
}

#[derive(Clone, Debug)]
enum Topic {
    Name(NameForm),
    SymbolicTarget(NameForm),
    Upstream(UpstreamPart),
    CurrentMark,
    Object(ObjectField),
}

#[derive(Clone, Copy, Debug)]
enum NameForm {
    Full,
    Short,
    /// Without this many parts at the start, or if negative with only that many left.
    StripLeft(isize),
    StripRight(isize),
}

#[derive(Clone, Copy, Debug)]
enum UpstreamPart {
    Name(NameForm),
    Track,
    BareTrack,
    TrackSign,
    Remote,
    RemoteRef,
}

impl RefField {
    /// Parses what stands between `%(` and `)`.
    pub fn parse(text: &str) -> Result<Self> {
        let unpeeled = text.strip_prefix('*');
        let field = unpeeled.unwrap_or(text);
        let (name, option) = field.split_once(':').unwrap_or((field, ""));
        let topic = match name {
            "refname" => NameForm::parse(option).map(Topic::Name),
            "symref" => NameForm::parse(option).map(Topic::SymbolicTarget),
            "upstream" => UpstreamPart::parse(option).map(Topic::Upstream),
            "HEAD" => Some(Topic::CurrentMark),
            _ => ObjectField::parse(name, option).map(Topic::Object),
        };
        let hint =
            "there are refname, objectname, objecttype, subject, creatordate, upstream and more";
        match topic {
            Some(topic) => Ok(Self {
                is_peeled: unpeeled.is_some(),
                topic,
            }),
            None if LACKING.contains(&name) || !option.is_empty() => Err(lacking(
                format_args!("field {} for refs", shown(text)),
                hint,
            )),
            None => Err(error!(Invalid, "unknown field {}", shown(text)).with_hint(hint)),
        }
    }

    pub fn value(&self, repo: &Repo, row: &ListedRef) -> Result<FieldValue> {
        let text = match &self.topic {
            Topic::Name(form) if self.is_peeled => {
                [&form.apply(repo, &row.full_name)[..], b"^{}"].concat()
            }
            Topic::Name(form) => form.apply(repo, &row.full_name),
            Topic::SymbolicTarget(form) => match &row.leads_to {
                Some(target) => form.apply(repo, &target.to_git()),
                None => Vec::new(),
            },
            Topic::Upstream(part) => match &row.name {
                Some(branch) if branch.is(RefSpace::BRANCHES) => part.of(repo, branch, row.id)?,
                _ => Vec::new(),
            },
            Topic::CurrentMark => {
                let is_current = match repo.refs().head_target()? {
                    Target::Branch(branch) => row.name == Some(branch),
                    Target::Id(_) => !row.full_name.starts_with(b"refs/"),
                };
                if is_current {
                    b"*".to_vec()
                } else {
                    b" ".to_vec()
                }
            }
            Topic::Object(field) if self.is_peeled => {
                match revision::peel_tags(&repo.store, row.id)?.id {
                    id if id == row.id => Vec::new(),
                    id => return field.of(repo, id),
                }
            }
            Topic::Object(field) => return field.of(repo, row.id),
        };
        Ok(text.into())
    }
}

impl NameForm {
    fn parse(option: &str) -> Option<Self> {
        match option.split_once('=') {
            None if option.is_empty() => Some(Self::Full),
            None if option == "short" => Some(Self::Short),
            Some(("lstrip" | "strip", count)) => count.parse().ok().map(Self::StripLeft),
            Some(("rstrip", count)) => count.parse().ok().map(Self::StripRight),
            _ => None,
        }
    }

    fn apply(self, repo: &Repo, full_name: &[u8]) -> Vec<u8> {
        let parts: Vec<&[u8]> = full_name.parts(b'/').collect();
        let dropped = |count: isize| {
            let size = count.unsigned_abs().min(parts.len());
            if count < 0 { parts.len() - size } else { size }
        };
        match self {
            Self::Full => full_name.to_vec(),
            Self::Short => ref_list::short_name(repo, full_name),
            Self::StripLeft(count) => parts[dropped(count)..].join(&b'/'),
            Self::StripRight(count) => parts[..parts.len() - dropped(count)].join(&b'/'),
        }
    }
}

impl UpstreamPart {
    fn parse(option: &str) -> Option<Self> {
        match option {
            "track" => Some(Self::Track),
            "track,nobracket" | "nobracket,track" => Some(Self::BareTrack),
            "trackshort" => Some(Self::TrackSign),
            "remotename" => Some(Self::Remote),
            "remoteref" => Some(Self::RemoteRef),
            _ => NameForm::parse(option).map(Self::Name),
        }
    }

    /// Empty if `branch`, which is at `tip`, follows nothing.
    fn of(self, repo: &Repo, branch: &RefName, tip: ObjectId) -> Result<Vec<u8>> {
        let (Some(upstream), Some(local)) = (
            Upstream::of(&repo.config, branch)?,
            tracking::upstream_name(repo, branch)?,
        ) else {
            return Ok(Vec::new());
        };
        let divergence =
            || Standing::of(repo, branch, Some(tip)).and_then(|standing| standing.divergence);
        Ok(match self {
            Self::Name(form) => form.apply(repo, &local.to_git()),
            Self::Remote => upstream.remote.into(),
            Self::RemoteRef => upstream.branch.to_git(),
            Self::BareTrack => in_words(divergence()).into(),
            Self::Track => match in_words(divergence()) {
                words if words.is_empty() => Vec::new(),
                words => format!("[{words}]").into(),
            },
            Self::TrackSign => as_sign(divergence()).into(),
        })
    }
}

fn in_words(divergence: Option<Divergence>) -> String {
    match divergence.map(|counts| (counts.ahead, counts.behind)) {
        None => "gone".to_owned(),
        Some((0, 0)) => String::new(),
        Some((ahead, 0)) => format!("ahead {ahead}"),
        Some((0, behind)) => format!("behind {behind}"),
        Some((ahead, behind)) => format!("ahead {ahead}, behind {behind}"),
    }
}

fn as_sign(divergence: Option<Divergence>) -> &'static str {
    match divergence.map(|counts| (counts.ahead, counts.behind)) {
        None => "",
        Some((0, 0)) => "=",
        Some((_, 0)) => ">",
        Some((0, _)) => "<",
        Some(_) => "<>",
    }
}
