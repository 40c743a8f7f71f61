//! Each codec gives back what it was given, and nothing that a frame holds makes one misbehave.

use std::fmt::Write;

use super::*;
use crate::base::error::ErrorKind;
use crate::object::{Kind, ObjectId};
use crate::store::pack::bodies::BodyFrameBuilder;
use crate::store::pack::delta::DeltaBase;
use crate::testing::noise;

const ALL: [Codec; 3] = [Codec::Zstd(19), Codec::Lzma, Codec::Mixing];

fn table(version: usize) -> Vec<u8> {
    let mut text = String::new();
    for row in 0..150 {
        let amount = row * row + if row % 20 == version { version } else { 0 };
        let town = ["Bruges", "Ghent", "Ypres"][row % 3];
        writeln!(text, "{row},the weekly market of {town},{amount}").unwrap();
    }
    text.into()
}

/// A frame of heads, and one of history that builds on it.
fn frames() -> [Payload; 2] {
    let mut builder = BodyFrameBuilder::default();
    builder.push_whole(&table(0));
    builder.push_whole(&Vec::from_iter((0..900u32).flat_map(u32::to_le_bytes)));
    builder.push_whole(b"");
    let heads = builder.take();
    for version in 1..20 {
        let base = DeltaBase::new(table(version - 1).into());
        let delta = base.delta_to(&table(version), usize::MAX).unwrap();
        builder.push_delta(1, base.bytes.len(), &delta, &table(version));
    }
    builder.push_whole(&table(5));
    [heads, builder.take()].map(|raw| Payload::parse(raw.into()).unwrap())
}

#[test]
fn each_codec_gives_a_frame_back_and_gains_from_its_prefix() {
    let [heads, history] = frames();
    let mut sizes = Vec::new();
    for codec in ALL {
        let size_with = |prefix: &Bytes| {
            let stored = codec.compress(&history, prefix).unwrap();
            let len = history.raw.len();
            assert!(expand(&stored, prefix, len).unwrap() == history.raw);
            assert!(expand(&stored, prefix, len - 1).is_err());
            assert!(expand(&stored, prefix, len + 1).is_err());
            stored.len()
        };
        sizes.push(size_with(&heads.raw));
        assert!(
            size_with(&heads.raw) < size_with(&Bytes::new()),
            "{codec:?}"
        );
    }
    assert!(sizes[2] < sizes[0].min(sizes[1]), "{sizes:?}");
}

/// If this fails, the frames that earlier releases mixed can no longer be read.
#[test]
fn mixing_gives_the_bytes_that_it_always_gave() {
    let [heads, history] = frames();
    let stored = Codec::Mixing.compress(&history, &heads.raw).unwrap();
    assert_eq!(
        ObjectId::of(Kind::Blob, &stored).to_string(),
        "8f37258a27fa1fe452e91ab29d0fc59cf3310532"
    );
}

#[test]
fn noise_in_place_of_a_frame_is_an_error() {
    let [heads, _] = frames();
    for (seed, first) in (0..).zip([LZMA, MIXING].repeat(6)) {
        let stored = [vec![first], noise(seed, 40)].concat();
        assert!(expand(&stored, &heads.raw, 3000).is_err());
    }
    assert!(expand(&[MIXING, 1], &Bytes::new(), mixing::LONGEST_FRAME + 1).is_err());
    let unknown = expand(&[MIXING + 1], &Bytes::new(), 0).unwrap_err();
    assert_eq!(unknown.kind(), ErrorKind::Unsupported);
}
