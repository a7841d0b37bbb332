//! Progress bars on standard error. They show only on a terminal.

use std::collections::HashMap;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressStyle};
use muster_agent::{TransferState, control::Progress};

use super::output::printable;

const TEMPLATE: &str =
    "{prefix:20!} {bar:24} {decimal_bytes:>9} of {decimal_total_bytes:9} {decimal_bytes_per_sec:>12} {msg}";
const SHARE_TEMPLATE: &str = "{prefix:20!} {bar:24} {percent:>3}%, {eta} left";
const SHARE_STEPS: u16 = 1000;

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar())
}

/// Draws a bar for one piece of work, such as an import.
pub(super) fn share_bar(name: &str) -> impl FnMut(Progress) + Send + use<> {
    let bar = ProgressBar::new(SHARE_STEPS.into()).with_style(style(SHARE_TEMPLATE));
    let bar = bar.with_prefix(printable(name)).with_finish(ProgressFinish::AndClear);
    move |progress| {
        if let Progress::Share(share) = progress {
            bar.set_position((share * f32::from(SHARE_STEPS)) as u64);
        }
    }
}

/// Draws a bar for each transfer that it is told of.
pub(super) fn transfer_bars() -> impl FnMut(Progress) + Send {
    let (stack, mut bars) = (MultiProgress::new(), HashMap::new());
    move |progress| {
        let Progress::Transfers(transfers) = progress else { return };
        for transfer in transfers {
            let bar = bars.entry(transfer.id).or_insert_with(|| {
                let bar = ProgressBar::no_length().with_style(style(TEMPLATE)).with_finish(ProgressFinish::AndClear);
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
