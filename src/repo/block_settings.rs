//! The settings `blocks.<pattern>.size` and `.stride`, which say how large files share blocks.

use gix_glob::wildmatch;

use super::config::Config;
use super::settings::within;
use crate::base::error::Result;
use crate::base::limits::MIB;
use crate::object::{ObjectId, RepoPath};
use crate::store::large::Sharing;

const SMALLEST_BLOCK: u64 = 16;
const LARGEST_VALUE: u64 = 16 * MIB as u64;

/// One such setting.
pub struct BlockSetting<'a> {
    pattern: &'a str,
    value: BlockValue,
}

enum BlockValue {
    Size(usize),
    Stride(usize),
}

impl<'a> BlockSetting<'a> {
    /// `None` if `key` is about something else. An error says what would be a good value.
    pub fn parse(key: &'a str, text: &str) -> Result<Option<Self>, String> {
        let Some((section, rest)) = key.split_once('.') else {
            return Ok(None);
        };
        let Some((pattern, name)) = rest.rsplit_once('.') else {
            return Ok(None);
        };
        if !section.eq_ignore_ascii_case("blocks") {
            return Ok(None);
        }
        let value = match name.to_ascii_lowercase().as_str() {
            "size" => BlockValue::Size(within(text, SMALLEST_BLOCK, LARGEST_VALUE)? as usize),
            "stride" => BlockValue::Stride(within(text, 1, LARGEST_VALUE)? as usize),
            _ => return Err("a pattern has only a size and a stride".to_owned()),
        };
        Ok(Some(Self { pattern, value }))
    }

    /// A pattern with no slash is matched against the file's name alone.
    fn applies_to(&self, path: &RepoPath) -> bool {
        let subject = if self.pattern.contains('/') {
            path
        } else {
            path.name()
        };
        let pattern = self.pattern.trim_start_matches('/');
        wildmatch(
            pattern.into(),
            subject.into(),
            wildmatch::Mode::NO_MATCH_SLASH_LITERAL,
        )
    }
}

/// How the large file at `path` shares blocks with its `previous` version. The last pattern that
/// matches wins.
pub fn sharing(config: &Config, path: &RepoPath, previous: Option<ObjectId>) -> Result<Sharing> {
    let mut sharing = Sharing {
        previous,
        ..Sharing::default()
    };
    for file in config.files() {
        for (key, text) in file.entries() {
            let parsed = BlockSetting::parse(&key, &text);
            let setting = parsed.map_err(|cause| file.bad_value(&key, &text, &cause))?;
            match setting {
                Some(setting) if setting.applies_to(path) => match setting.value {
                    BlockValue::Size(size) => sharing.block_size = Some(size),
                    BlockValue::Stride(stride) => sharing.stride = Some(stride),
                },
                _ => {}
            }
        }
    }
    Ok(sharing)
}
