//! What flog writes as a patch applies both ways, and no other text makes the reader panic.

use proptest::prelude::*;

use super::binary::apply_delta;
use super::{Fitting, apply_hunks, parse};
use crate::diff::binary::Literal;
use crate::diff::hunks::{Sign, hunks};
use crate::diff::lines::{self, DiffOptions};
use crate::testing;

const TEXT: &str = "([abc]?\r?\n){0,20}[ab]?";
const PIECES: &str = r#"(diff --git a/f b/f\n|diff --git "a/\\303" .?\n|(old|new|new file) mode 1[02]0644\n|rename (to|from) .?\n|index a?\.\.b\n|--- (a/f|/dev/null|)\n|\+\+\+ (b/f|/dev/null|)\n|@@ -[0-9]{1,20}(,[0-2])? \+[0-9]{1,20}(,[0-2])? @@\n|[-+ ]a?\n|\\ No\n|GIT binary patch\n|(literal|delta) [0-9]{1,12}\n|[A-D][0-9a-z~]{5}\n|.|\n){0,16}"#;

fn patch_between(old: &str, new: &str, context: usize) -> Vec<u8> {
    let (old, new) = (lines::split(old.as_bytes()), lines::split(new.as_bytes()));
    let changes = lines::diff(&old, &new, DiffOptions::default());
    let mut text = b"--- a/f\n+++ b/f\n".to_vec();
    for hunk in hunks(&old, &new, &changes, context) {
        text.extend(format!("{}\n", hunk.header()).bytes());
        for (sign, line) in hunk.lines {
            text.push(match sign {
                Sign::Context => b' ',
                Sign::Removed => b'-',
                Sign::Added => b'+',
            });
            text.extend(line);
            if !line.ends_with(b"\n") {
                text.extend(b"\n\\ No newline at end of file\n");
            }
        }
    }
    text
}

proptest! {
    #![proptest_config(testing::seeded(500))]

    #[test]
    fn a_patch_applies_and_is_taken_back(old in TEXT, new in TEXT, context in 0..4_usize) {
        prop_assume!(old != new);
        let text = patch_between(&old, &new, context);
        let mut patch = parse(&text, None).unwrap().remove(0);
        let fitting = Fitting { needs_no_context: context == 0, ..Fitting::default() };
        prop_assert_eq!(apply_hunks(old.as_bytes(), &patch.hunks, fitting).unwrap(), new.as_bytes());
        patch.reverse();
        prop_assert_eq!(apply_hunks(new.as_bytes(), &patch.hunks, fitting).unwrap(), old.as_bytes());
    }

    #[test]
    fn a_binary_patch_gives_its_content(content: Vec<u8>) {
        let mut text = b"diff --git a/f b/f\nGIT binary patch\n".to_vec();
        let mut block = Literal::start(&mut text, content.len() as u64).unwrap();
        block.write(&content).unwrap();
        block.finish().unwrap();
        let patch = parse(&text, None).unwrap().remove(0);
        prop_assert_eq!(patch.new.binary.unwrap().apply(b"").unwrap(), content);
    }

    #[test]
    fn no_text_makes_the_reader_panic(text in PIECES, base in TEXT, delta: Vec<u8>) {
        for patch in parse(text.as_bytes(), None).unwrap_or_default() {
            let _ = apply_hunks(base.as_bytes(), &patch.hunks, Fitting::default());
            let _ = patch.new.binary.map(|hunk| hunk.apply(base.as_bytes()));
        }
        apply_delta(base.as_bytes(), &[&[base.len() as u8], &delta[..]].concat());
    }
}
