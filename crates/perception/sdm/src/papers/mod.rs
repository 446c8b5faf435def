//! The memories of Mendes, Coimbra and Crisóstomo, "Robot Navigation Using View Sequences and Sliding
//! Window Search", and Kanerva's original, kept for comparison with the default.
//!
//! A datum is spread over all hard locations within the access radius of its address, and read back
//! as their average. Two things depart from the paper. A datum is only a sequence and an index, as in
//! ASSIS, and the arithmetic mode averages those as whole numbers, since averaging their bytes turns
//! 255 and 256 into nonsense. And the paper does not give its optimised code, so a Gray code stands in.

mod code;
mod content;
mod memory;

pub use content::Datum;
pub use memory::{Memory, Mode, Reading, Settings};
