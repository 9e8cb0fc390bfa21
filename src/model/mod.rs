//! A valid request as dense arrays.

mod standing;

pub use standing::{Rank, Standing};
