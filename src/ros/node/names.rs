//! The full name of a topic, which r2r does not tell.

/// That of `topic` for the `node` in a `namespace`, after the first remapping in `arguments` that matches it.
pub fn resolved(topic: &str, node: &str, namespace: &str, arguments: &[String]) -> String {
    let namespace = namespace.trim_end_matches('/');
    let expanded = |name: &str| match name.strip_prefix('~') {
        Some(rest) => format!("{namespace}/{node}{rest}"),
        None if name.starts_with('/') => name.into(),
        None => format!("{namespace}/{name}"),
    };
    let rules = arguments.windows(2).filter(|pair| pair[0] == "-r" || pair[0] == "--remap");
    let remapped = rules.filter_map(|pair| pair[1].split_once(":=")).find(|(from, _)| {
        let (owner, from) = from.split_once(':').unwrap_or((node, from));
        owner == node && expanded(from) == expanded(topic)
    });
    expanded(remapped.map_or(topic, |(_, to)| to))
}
