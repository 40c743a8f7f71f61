//! Frames of trees. A tree is its changed lines against another tree, and names each child by
//! position, so no id is repeated.

mod delta;
mod line;
mod outline;
mod records;

pub use self::delta::TreeDelta;
pub use self::outline::TreeOutline;
pub use self::records::{TreeFrame, TreeFrameBuilder};
