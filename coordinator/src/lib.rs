//! The service that holds the site and assigns missions.
