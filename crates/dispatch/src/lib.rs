//! The site, its missions and who drives when.
