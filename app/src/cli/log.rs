//! The log on standard error, which `MUSTER_LOG` filters.

use std::fmt;

use tracing::field::{Field, Visit};
use tracing_subscriber::{
    EnvFilter,
    field::RecordFields,
    fmt::{FormatFields, format::Writer},
};

use super::output::printable;
use crate::hints;

pub(super) fn start() {
    let filter = EnvFilter::try_from_env("MUSTER_LOG").unwrap_or_else(|_| "off,muster=warn".into());
    let log = tracing_subscriber::fmt().with_env_filter(filter).with_writer(std::io::stderr).with_target(false);
    log.with_ansi(false).fmt_fields(WithHints).init();
}

/// Writes an error that is logged as it would be written if it ended a command.
struct WithHints;

impl<'w> FormatFields<'w> for WithHints {
    fn format_fields<R: RecordFields>(&self, mut writer: Writer<'w>, fields: R) -> fmt::Result {
        let mut words = Words(Vec::new());
        fields.record(&mut words);
        writer.write_str(&Vec::from_iter(words.0.join(" ").lines().map(printable)).join("\n"))
    }
}

struct Words(Vec<String>);

impl Visit for Words {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.0.push(if field.name() == "message" { format!("{value:?}") } else { format!("{field}={value:?}") });
    }

    fn record_error(&mut self, _: &Field, error: &(dyn std::error::Error + 'static)) {
        self.0.push(hints::added_to(&error.to_string(), hints::remedy_of(error).as_ref()));
    }
}
