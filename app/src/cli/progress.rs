//! Progress bars on standard error. They show only on a terminal.

use std::collections::HashMap;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use muster_agent::{Transfer, TransferState};

use super::output::printable;

const TEMPLATE: &str =
    "{prefix:20!} {bar:24} {decimal_bytes:>9} of {decimal_total_bytes:9} {decimal_bytes_per_sec:>12} {msg}";

/// Draws a bar for each transfer that it is told of.
pub(super) fn transfer_bars() -> impl FnMut(Vec<Transfer>) + Send {
    let (stack, mut bars) = (MultiProgress::new(), HashMap::new());
    let style = ProgressStyle::with_template(TEMPLATE).unwrap_or_else(|_| ProgressStyle::default_bar());
    move |transfers| {
        for transfer in transfers {
            let bar = bars.entry(transfer.id).or_insert_with(|| {
                let bar = ProgressBar::no_length().with_style(style.clone()).with_finish(ProgressFinish::AndClear);
                stack.add(bar.with_prefix(printable(&transfer.name)))
            });
            bar.set_length(transfer.total_bytes);
            bar.set_position(transfer.done_bytes);
            bar.set_message(printable(&match (transfer.state, transfer.sender) {
                (TransferState::Waiting(why), _) => format!("waiting {why}"),
                (TransferState::Paused, _) => "paused".into(),
                (_, Some(sender)) => format!("from {sender}"),
                (_, None) => format!("to {}", transfer.receiver),
            }));
        }
    }
}
