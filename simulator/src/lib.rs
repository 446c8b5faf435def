//! The service that paces a simulated world for agents on the network.
