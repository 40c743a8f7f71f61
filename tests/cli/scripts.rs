//! The commands, flags and set-up that scripts written for git rely on.
