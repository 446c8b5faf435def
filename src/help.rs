//! The list of commands in `cicerone --help`, grouped by who uses them.

use clap::Command;

pub(crate) const GROUPS: [(&str, &[&str]); 5] = [
    ("To try it", &["demo"]),
    ("For operators", &["mission", "robot", "alert", "report", "emergency", "watch"]),
    (
        "For setting up a site",
        &[
            "teach", "site", "place", "route", "junction", "zone", "floor", "door", "lift", "map",
            "photo", "light", "squares", "vehicle", "lane",
        ],
    ),
    (
        "For running the services",
        &[
            "coordinator",
            "memory-server",
            "agent",
            "account",
            "token",
            "audit",
            "webhook",
            "mail",
            "certificate",
            "backup",
            "restore",
            "check",
            "probe",
            "completions",
            "manual",
        ],
    ),
    ("For developers", &["sim", "replay", "evaluate"]),
];

/// Clap has headings only for flags, so the list is written into the command's template.
pub(crate) fn grouped(command: Command) -> Command {
    let (heading, literal) =
        (command.get_styles().get_header(), command.get_styles().get_literal());
    let width = command.get_subcommands().map(|it| it.get_name().len()).max().unwrap_or(0);
    let mut template = "{about-with-newline}\n{usage-heading} {usage}\n".to_owned();
    for (title, names) in GROUPS {
        template += &format!("\n{heading}{title}:{heading:#}\n");
        for found in names.iter().filter_map(|name| command.find_subcommand(name)) {
            let (name, about) = (found.get_name(), found.get_about().unwrap_or_default());
            template += &format!("  {literal}{name:width$}{literal:#}  {about}\n");
        }
    }
    template += &format!("\n{heading}Options:{heading:#}\n{{options}}{{after-help}}");
    command.help_template(template)
}
