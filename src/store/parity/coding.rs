//! Reed-Solomon coding of one stripe. For shards that are multiples of 64 bytes, the crate promises
//! the same spares in all its versions and with all its engines.

use std::collections::BTreeMap;

use reed_solomon_simd::engine::{DefaultEngine, Engine, Naive};
use reed_solomon_simd::rate::{DefaultRateDecoder, DefaultRateEncoder, RateDecoder, RateEncoder};

use super::layout::Layout;
use crate::base::error::{Error, Result, error};

/// The fast engine first fills 8 MiB of tables, which takes longer than the plain one needs for this much.
const FAST_FROM: u64 = 512 << 10;

/// Shards or spares, each `None` if it is lost.
pub type Shards = Vec<Option<Vec<u8>>>;

fn failed(cause: reed_solomon_simd::Error) -> Error {
    error!(Damaged, "its parity cannot be used: {cause}")
}

/// The spares for a stripe of `shards`.
pub fn spares(
    layout: Layout,
    shards: impl Iterator<Item = Result<Vec<u8>>>,
) -> Result<Vec<Vec<u8>>> {
    if layout.size < FAST_FROM {
        return encode(Naive::new(), layout, shards);
    }
    encode(DefaultEngine::new(), layout, shards)
}

fn encode(
    engine: impl Engine,
    layout: Layout,
    shards: impl Iterator<Item = Result<Vec<u8>>>,
) -> Result<Vec<Vec<u8>>> {
    let [count, spares, bytes] = dimensions(layout);
    let mut encoder =
        DefaultRateEncoder::new(count, spares, bytes, engine, None).map_err(failed)?;
    for shard in shards {
        encoder.add_original_shard(shard?).map_err(failed)?;
    }
    let encoded = encoder.encode().map_err(failed)?;
    Ok(encoded.recovery_iter().map(<[u8]>::to_vec).collect())
}

/// The lost ones among `shards`, by their indexes. Fails if there are fewer `spares` than that.
pub fn rebuild(layout: Layout, shards: Shards, spares: Shards) -> Result<BTreeMap<usize, Vec<u8>>> {
    if layout.size < FAST_FROM {
        return decode(Naive::new(), layout, shards, spares);
    }
    decode(DefaultEngine::new(), layout, shards, spares)
}

fn decode(
    engine: impl Engine,
    layout: Layout,
    shards: Shards,
    spares: Shards,
) -> Result<BTreeMap<usize, Vec<u8>>> {
    let [count, spare_count, bytes] = dimensions(layout);
    let mut decoder =
        DefaultRateDecoder::new(count, spare_count, bytes, engine, None).map_err(failed)?;
    for (index, shard) in sound(shards) {
        decoder.add_original_shard(index, shard).map_err(failed)?;
    }
    for (index, spare) in sound(spares) {
        decoder.add_recovery_shard(index, spare).map_err(failed)?;
    }
    let decoded = decoder.decode().map_err(failed)?;
    let rebuilt = decoded.restored_original_iter();
    Ok(rebuilt
        .map(|(index, shard)| (index, shard.to_vec()))
        .collect())
}

fn dimensions(layout: Layout) -> [usize; 3] {
    [layout.shards, layout.spares, layout.shard_bytes].map(|number| number as usize)
}

fn sound(shards: Shards) -> impl Iterator<Item = (usize, Vec<u8>)> {
    let numbered = shards.into_iter().enumerate();
    numbered.filter_map(|(index, shard)| Some((index, shard?)))
}
