//! The fields of a ref's format that tell of its object. One that its kind lacks is empty.

use std::borrow::Cow;

use bstr::ByteSlice;

use crate::base::error::Result;
use crate::base::text::Cut;
use crate::object::date::DateStyle;
use crate::object::message::split_subject;
use crate::object::signature::Signature;
use crate::object::{Commit, Kind, ObjectId, Tag};
use crate::repo::Repo;
use crate::store::Store;

const USUAL_DIGITS: usize = 7;

/// What a field says. Values sort by `number` first, which is 0 for plain text.
#[derive(Default)]
pub struct FieldValue {
    pub number: i64,
    pub text: Vec<u8>,
}

impl From<Vec<u8>> for FieldValue {
    fn from(text: Vec<u8>) -> Self {
        Self { number: 0, text }
    }
}

impl FieldValue {
    fn counting(count: u64) -> Self {
        Self {
            number: count as i64,
            text: count.to_string().into(),
        }
    }
}

/// An id's field has the fewest digits to shorten it to, if it is to be shortened.
#[derive(Clone, Debug)]
pub enum ObjectField {
    Id(Option<usize>),
    Kind,
    Size,
    Tree(Option<usize>),
    Parents(Option<usize>),
    ParentCount,
    TagTarget,
    TagTargetKind,
    TagName,
    Person(Role, PersonPart),
    Subject,
    Body,
    Message,
    /// So many lines of the message, all but the first indented.
    Lines(usize),
}

#[derive(Clone, Copy, Debug)]
pub enum Role {
    Author,
    Committer,
    Tagger,
    /// The committer or the tagger.
    Creator,
}

#[derive(Clone, Debug)]
pub enum PersonPart {
    Whole,
    Name,
    Email,
    BareEmail,
    LocalPart,
    Date(DateStyle),
}

/// What the fields are read from.
enum Parsed {
    Commit(Commit),
    Tag(Tag),
    Other,
}

impl ObjectField {
    /// The field written `name:option`.
    pub fn parse(name: &str, option: &str) -> Option<Self> {
        let digits = || match option {
            "" => Some(None),
            "short" => Some(Some(USUAL_DIGITS)),
            _ => option.strip_prefix("short=")?.parse().ok().map(Some),
        };
        Some(match (name, option) {
            ("objectname", _) => Self::Id(digits()?),
            ("tree", _) => Self::Tree(digits()?),
            ("parent", _) => Self::Parents(digits()?),
            ("objecttype", "") => Self::Kind,
            ("objectsize", "") => Self::Size,
            ("numparent", "") => Self::ParentCount,
            ("object", "") => Self::TagTarget,
            ("type", "") => Self::TagTargetKind,
            ("tag", "") => Self::TagName,
            ("subject", "") | ("contents", "subject") => Self::Subject,
            ("body", "") | ("contents", "body") => Self::Body,
            ("contents", "") => Self::Message,
            ("contents", _) => Self::Lines(option.strip_prefix("lines=")?.parse().ok()?),
            _ => return Self::parse_person(name, option),
        })
    }

    fn parse_person(name: &str, option: &str) -> Option<Self> {
        let roles = [
            ("author", Role::Author),
            ("committer", Role::Committer),
            ("tagger", Role::Tagger),
            ("creator", Role::Creator),
        ];
        let (part, role) = roles
            .into_iter()
            .find_map(|(word, role)| Some((name.strip_prefix(word)?, role)))?;
        let part = match (part, option) {
            ("", "") => PersonPart::Whole,
            ("name", "") => PersonPart::Name,
            ("email", "") => PersonPart::Email,
            ("email", "trim") => PersonPart::BareEmail,
            ("email", "localpart") => PersonPart::LocalPart,
            ("date", "") => PersonPart::Date(DateStyle::Default),
            ("date", style) => PersonPart::Date(style.parse().ok()?),
            _ => return None,
        };
        Some(Self::Person(role, part))
    }

    /// What it says of the object `id`.
    pub fn of(&self, repo: &Repo, id: ObjectId) -> Result<FieldValue> {
        let store = &repo.store;
        let spell = |id: ObjectId, digits: Option<usize>| match digits {
            Some(digits) => store.abbreviate(id, digits).into_bytes(),
            None => id.hex().to_vec(),
        };
        let parsed = match self {
            Self::Id(digits) => return Ok(spell(id, *digits).into()),
            Self::Kind => return Ok(Vec::from(store.open(id)?.kind().name()).into()),
            Self::Size => return Ok(FieldValue::counting(store.open(id)?.size())),
            _ => Parsed::read(store, id)?,
        };
        let text = match (self, &parsed) {
            (Self::Tree(digits), Parsed::Commit(commit)) => spell(commit.tree, *digits),
            (Self::Parents(digits), Parsed::Commit(commit)) => bstr::join(
                " ",
                commit.parents.iter().map(|&parent| spell(parent, *digits)),
            ),
            (Self::ParentCount, Parsed::Commit(commit)) => {
                return Ok(FieldValue::counting(commit.parents.len() as u64));
            }
            (Self::TagTarget, Parsed::Tag(tag)) => spell(tag.object, None),
            (Self::TagTargetKind, Parsed::Tag(tag)) => tag.kind.name().into(),
            (Self::TagName, Parsed::Tag(tag)) => tag.name().to_vec(),
            (Self::Person(role, part), _) => {
                return Ok(parsed
                    .signature(*role)
                    .map(|line| part.of(repo, &line))
                    .unwrap_or_default());
            }
            (Self::Subject, _) => split_subject(&parsed.message()).subject,
            (Self::Body, _) => split_subject(&parsed.message()).body.to_vec(),
            (Self::Message, _) => parsed.message().into_owned(),
            (Self::Lines(count), _) => {
                bstr::join("\n    ", ByteSlice::lines(&*parsed.message()).take(*count))
            }
            _ => Vec::new(),
        };
        Ok(text.into())
    }
}

impl Parsed {
    fn read(store: &Store, id: ObjectId) -> Result<Self> {
        Ok(match store.open(id)?.kind() {
            Kind::Commit => Self::Commit(store.commit(id)?),
            Kind::Tag => Self::Tag(store.tag(id)?),
            Kind::Tree | Kind::Blob => Self::Other,
        })
    }

    fn message(&self) -> Cow<'_, [u8]> {
        match self {
            Self::Commit(commit) => commit.message(),
            Self::Tag(tag) => tag.message().into(),
            Self::Other => Cow::default(),
        }
    }

    fn signature(&self, role: Role) -> Option<Vec<u8>> {
        match (self, role) {
            (Self::Commit(commit), Role::Author) => Some(commit.author_line().to_vec()),
            (Self::Commit(commit), Role::Committer | Role::Creator) => {
                Some(commit.committer_line().to_vec())
            }
            (Self::Tag(tag), Role::Tagger | Role::Creator) => tag.tagger_line(),
            _ => None,
        }
    }
}

impl PersonPart {
    fn of(&self, repo: &Repo, line: &[u8]) -> FieldValue {
        let person = Signature::parse(line);
        match self {
            Self::Whole => line.to_vec().into(),
            Self::Name => person.name.to_vec().into(),
            Self::Email => [b"<", person.email, b">"].concat().into(),
            Self::BareEmail => person.email.to_vec().into(),
            Self::LocalPart => person
                .email
                .parts(b'@')
                .next()
                .unwrap_or_default()
                .to_vec()
                .into(),
            Self::Date(style) => FieldValue {
                number: person.time.seconds,
                text: repo.env.format_time(person.time, style).into(),
            },
        }
    }
}
