//! Merges the versions of one file: its mode and its content, each by itself. Only regular text
//! files are merged by lines.

use bytes::Bytes;

use super::files::{UnsettledFile, Versions};
use crate::base::error::Result;
use crate::base::limits::MERGE_BYTES;
use crate::base::quote::quote;
use crate::diff::merge::{self, ConflictStyle, Favour, Markers, MergedText};
use crate::history::content::{self, Content};
use crate::merge::conflict::Reason;
use crate::merge::sides::ThreeWay;
use crate::object::{RepoPath, Version};
use crate::repo::block_settings;
use crate::repo::config::Config;
use crate::store::Store;

/// The length of a conflict marker in a merge that is not inside another.
const MARKER_SIZE: usize = 7;
/// How much longer markers get with each level of merges that make a base.
const MARKER_GROWTH: usize = 2;

/// The settings that all files of one tree merge are merged with.
pub struct FileMerger<'a> {
    pub store: &'a Store,
    pub config: &'a Config,
    pub style: ConflictStyle,
    pub favour: Favour,
    /// What conflict markers call each party.
    pub labels: ThreeWay<&'a [u8]>,
    /// 0 for the merge that was asked for, more for the merges that make its base.
    pub nesting: usize,
}

/// What came of merging the versions of a file.
pub struct MergedFile {
    pub version: Option<Version>,
    pub conflict: Option<Reason>,
}

impl MergedFile {
    pub fn clean(version: Option<Version>) -> Self {
        Self {
            version,
            conflict: None,
        }
    }
}

impl FileMerger<'_> {
    /// Whether the merged tree is to be the base of another merge.
    pub fn makes_virtual_base(&self) -> bool {
        self.nesting > 0
    }

    /// Merges versions of one type, and stores the result as a version of `path`.
    pub fn merge(&self, path: &RepoPath, file: &UnsettledFile) -> Result<MergedFile> {
        self.merge_with_markers_of(path, file, self.marker_size())
    }

    /// Like [`merge`](Self::merge), for a result that may be merged again with another file at its
    /// path. Its markers are one longer, to stand apart from those of that merge.
    pub fn merge_in_advance(
        &self,
        path: &RepoPath,
        file: &UnsettledFile,
    ) -> Result<Option<Version>> {
        let merged = self.merge_with_markers_of(path, file, self.marker_size() + 1)?;
        Ok(merged.version)
    }

    fn marker_size(&self) -> usize {
        MARKER_SIZE + MARKER_GROWTH * self.nesting
    }

    fn merge_with_markers_of(
        &self,
        path: &RepoPath,
        file: &UnsettledFile,
        size: usize,
    ) -> Result<MergedFile> {
        let mut versions = file.versions;
        let (Some(ours), Some(theirs)) = (versions.ours, versions.theirs) else {
            return Ok(MergedFile::clean(versions.ours.or(versions.theirs)));
        };
        // A base of another type says nothing about these two.
        versions.base = versions.base.filter(|base| base.mode.same_type(ours.mode));
        let merged_mode = merge_part(versions.base, ours, theirs, |version| version.mode);
        let mode = merged_mode.unwrap_or(ours.mode);
        let mut is_clean = merged_mode.is_some();

        let id = match merge_part(versions.base, ours, theirs, |version| version.id) {
            Some(id) => id,
            None => {
                let Some(texts) = self.read_texts(versions)? else {
                    return Ok(match self.favour {
                        Favour::Neither => {
                            self.unmergeable(versions.base, Version { mode, ..ours })
                        }
                        Favour::Ours => MergedFile::clean(Some(Version { mode, ..ours })),
                        Favour::Theirs => MergedFile::clean(Some(Version { mode, ..theirs })),
                    });
                };
                let merged = self.merge_texts(&texts, file, size);
                is_clean &= merged.is_clean;
                let sharing = || block_settings::sharing(self.config, path, Some(ours.id));
                self.store
                    .write_blob(&mut merged.reader(), merged.size(), sharing)?
            }
        };
        let conflict = match file.versions.base {
            _ if is_clean => None,
            Some(_) => Some(Reason::Content),
            None => Some(Reason::AddAdd),
        };
        Ok(MergedFile {
            version: Some(Version { mode, id }),
            conflict,
        })
    }

    /// The result for a file that both sides changed and that is not text.
    fn unmergeable(&self, base: Option<Version>, ours: Version) -> MergedFile {
        // A virtual base takes no side, so that the real merge still sees the conflict.
        if self.makes_virtual_base() {
            return MergedFile::clean(base);
        }
        MergedFile {
            version: Some(ours),
            conflict: Some(Reason::Whole),
        }
    }

    /// The three contents, if all can be merged by lines.
    fn read_texts(&self, versions: Versions) -> Result<Option<ThreeWay<Bytes>>> {
        if let Some(base) = self.open_text(versions.base)?
            && let Some(ours) = self.open_text(versions.ours)?
            && let Some(theirs) = self.open_text(versions.theirs)?
        {
            let [base, ours, theirs] = content::load_all([&base, &ours, &theirs])?;
            return Ok(Some(ThreeWay { base, ours, theirs }));
        }
        Ok(None)
    }

    /// A missing file reads as empty. `None` for a link, a submodule, or a binary or huge file.
    fn open_text(&self, version: Option<Version>) -> Result<Option<Content>> {
        match version {
            None => Ok(Some(Content::empty())),
            Some(version) if !version.mode.is_regular() => Ok(None),
            Some(version) => Content::stored(self.store, version)?.text_within(MERGE_BYTES),
        }
    }

    fn merge_texts<'t>(
        &self,
        texts: &'t ThreeWay<Bytes>,
        file: &UnsettledFile,
        size: usize,
    ) -> MergedText<'t> {
        let labels = self.labels_for(file);
        let markers = Markers {
            style: self.style,
            favour: self.favour,
            size,
            base_label: &labels.base,
            our_label: &labels.ours,
            their_label: &labels.theirs,
        };
        merge::merge(&texts.base, &texts.ours, &texts.theirs, markers)
    }

    /// The labels of the markers, which for a renamed file also say where each version was.
    fn labels_for(&self, file: &UnsettledFile) -> ThreeWay<Vec<u8>> {
        match &file.paths {
            None => self.labels.map(<[u8]>::to_vec),
            Some(paths) => ThreeWay {
                base: label_with_path(self.labels.base, &paths.base),
                ours: label_with_path(self.labels.ours, &paths.ours),
                theirs: label_with_path(self.labels.theirs, &paths.theirs),
            },
        }
    }
}

/// Merges one `part` of a file, its mode or its id. `None` if the sides changed it differently.
fn merge_part<T: PartialEq>(
    base: Option<Version>,
    ours: Version,
    theirs: Version,
    part: fn(Version) -> T,
) -> Option<T> {
    let parts = ThreeWay {
        base: base.map(part),
        ours: Some(part(ours)),
        theirs: Some(part(theirs)),
    };
    parts.trivial_merge()?
}

/// `label:path`.
fn label_with_path(label: &[u8], path: &[u8]) -> Vec<u8> {
    [label, &quote(path)].join(&b':')
}
