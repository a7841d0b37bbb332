//! The checks that a tree must pass before it is delegated.

use muster_spatial::Region;

use super::Task;
use crate::actions::Action;

impl Task {
    /// Whether it can be delegated. A draft that cannot may still be saved and opened.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), String> {
        self.check_under(None, &mut Vec::new(), &mut 0)
    }

    /// `finished` holds the nodes that have always ended by the time this one starts.
    fn check_under<'a>(
        &'a self,
        parent: Option<&Self>,
        finished: &mut Vec<&'a str>,
        count: &mut usize,
    ) -> Result<(), String> {
        *count += 1;
        if let Some(fault) = self.fault(parent, finished) {
            return Err(format!("node {count} ({}): {fault}", self.action.name()));
        }
        let before = finished.len();
        for child in &self.children {
            child.check_under(Some(self), finished, count)?;
            if self.action.is_sequence() {
                finished.extend(child.walk().into_iter().map(|(_, node)| node.common.uuid.as_str()));
            }
        }
        finished.truncate(before);
        Ok(())
    }

    /// For a `send`, the places among `siblings` of those that receive from it.
    pub(crate) fn receivers<'a>(&'a self, siblings: &'a [Self]) -> impl Iterator<Item = usize> + 'a {
        let receives =
            |other: &Self| matches!(&other.action, Action::Receive(it) if Some(&it.0.data) == self.action.data());
        (0..siblings.len()).filter(move |&place| receives(&siblings[place]))
    }

    fn fault(&self, parent: Option<&Self>, finished: &[&str]) -> Option<String> {
        if self.children.len() > self.action.max_children() {
            return Some("it has more children than its kind can have".into());
        }
        if let Some(fault) = self.action.fault() {
            return Some(fault);
        }
        let limits = &self.common.constraints;
        let data = self.action.data();
        let beside = parent.filter(|parent| parent.action.is_concurrent());
        let faults = [
            (
                self.action.area().is_some_and(Region::is_empty),
                "its area encloses no ground; give it three corners or more",
            ),
            (limits.min_battery.is_some_and(|share| !(0.0..=1.0).contains(&share)), "its min_battery must be 0 to 1"),
            (
                limits.not_before.zip(limits.deadline).is_some_and(|(a, b)| a > b),
                "its deadline is before its not_before",
            ),
            (
                data.is_some_and(|data| data.dataset.is_some() == data.result_of.is_some()),
                "it needs either a dataset or a result_of",
            ),
            (
                data.and_then(|data| data.result_of.as_deref()).is_some_and(|uuid| !finished.contains(&uuid)),
                "its result_of must name a node that comes before it in a sequence",
            ),
            (
                matches!(self.action, Action::Send(_))
                    && beside.is_none_or(|conc| self.receivers(&conc.children).count() == 0),
                "it needs a receive of the same data beside it in a conc; a fetch node makes both",
            ),
        ];
        faults.into_iter().find(|(applies, _)| *applies).map(|(_, fault)| fault.into())
    }
}
