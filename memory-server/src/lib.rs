//! The service that holds every view and answers where a robot is.
