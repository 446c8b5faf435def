//! The names of topics, types and frames.

/// A type as ROS 1 names it, which ROS 2 understands too. The first tf's message has the same fields as tf2's.
pub fn short_type(kind: &str) -> String {
    match kind {
        "tf/tfMessage" => "tf2_msgs/TFMessage".to_owned(),
        _ => kind.replace("/msg/", "/"),
    }
}

/// A frame without the slash that ROS 1 allows in front.
pub fn frame(name: &str) -> &str {
    name.trim_start_matches('/')
}

/// What follows the last slash.
pub fn base_name(name: &str) -> &str {
    name.rsplit('/').next().unwrap_or(name)
}

/// The namespaces that a topic is in, from the innermost to the root, which is empty.
pub fn namespaces(topic: &str) -> impl Iterator<Item = &str> {
    let inner = topic.rmatch_indices('/').map(|(slash, _)| &topic[..slash]);
    inner.filter(|namespace| !namespace.is_empty()).chain([""])
}

/// How many namespaces two topics share, besides the root.
pub fn kinship(a: &str, b: &str) -> usize {
    namespaces(a).filter(|own| namespaces(b).any(|other| frame(own) == frame(other))).count() - 1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_namespace_is_whole_words() {
        assert_eq!(Vec::from_iter(namespaces("/r1/front/scan")), ["/r1/front", "/r1", ""]);
        assert_eq!(
            ["/r1/odom", "r1/odom", "/r10/odom"].map(|it| kinship("/r1/scan", it)),
            [1, 1, 0]
        );
    }
}
