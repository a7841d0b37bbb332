//! The revisions of all documents in one list, in the order of time.

use std::collections::HashMap;

use muster_base::{Result, blocking, clock};
use muster_proto::{DocName, history::Header};
use serde::{Deserialize, Serialize};

use super::{Describe, Subject};
use crate::Knowledge;

/// Clocks that differ by less than this agree.
const CLOCK_SLACK_MS: i64 = 60_000;

/// When a revision is taken to have been made. Its author's clock may be wrong, but it came after its parents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Moment {
    pub unix_ms: i64,
    /// Whether its author's clock put it well before a parent, or in the future.
    pub is_in_doubt: bool,
}

impl Moment {
    pub const ROOT: Self = Self { unix_ms: i64::MIN, is_in_doubt: false };

    pub fn of(own_ms: i64, parents: impl IntoIterator<Item = Self>, now_ms: i64) -> Self {
        let earliest = parents.into_iter().map(|parent| parent.unix_ms).max().unwrap_or(i64::MIN);
        if own_ms > now_ms.saturating_add(CLOCK_SLACK_MS) {
            // Such a time would drag all later revisions along.
            return Self { unix_ms: if earliest == i64::MIN { now_ms } else { earliest }, is_in_doubt: true };
        }
        Self { unix_ms: own_ms.max(earliest), is_in_doubt: own_ms.saturating_add(CLOCK_SLACK_MS) < earliest }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ChronicleEntry {
    /// RFC 3339, by the author's clock.
    pub time: Option<String>,
    pub time_in_doubt: bool,
    pub author: String,
    pub document: String,
    pub revision: String,
    pub summary: String,
}

/// Parents must come first. The root is left out.
fn place_in_time(headers: Vec<Header>, since_ms: i64) -> Vec<(Moment, Header)> {
    let (mut moments, now_ms) = (HashMap::new(), clock::now().unix_ms);
    let place = |header: Header| {
        let parents = header.parents.iter().filter_map(|parent| moments.get(&parent.tag()).copied());
        let moment = Moment::of(header.summary.unix_ms, parents, now_ms);
        moments.insert(header.summary.hash.tag(), moment);
        (moment.unix_ms >= since_ms).then_some((moment, header))
    };
    headers.into_iter().filter(|header| !header.parents.is_empty()).filter_map(place).collect()
}

impl Knowledge {
    async fn revisions_since(&self, doc: &DocName, since_ms: i64) -> Result<(Vec<Moment>, Vec<Subject>)> {
        let name = doc.clone();
        let headers = self.call(move |node, _| {
            let document = node.replicas().get(&name)?.document();
            Some(Vec::from_iter(document.published(0).chain(document.local().iter().map(|it| it.header()))))
        });
        let headers = headers.await?.unwrap_or_default();
        let (placed, name) = (blocking(move || Ok(place_in_time(headers, since_ms))).await?, doc.clone());
        let subjects = self.call(move |node, _| {
            let document = node.replicas().get(&name)?.document();
            Some(placed.into_iter().map(|(moment, header)| (moment, Subject::of(document, header))).unzip())
        });
        Ok(subjects.await?.unwrap_or_default())
    }

    /// The newest comes first, and no revision comes after one of its parents.
    pub async fn chronicle(&self, since_ms: Option<i64>, describe: Describe) -> Result<Vec<ChronicleEntry>> {
        let (teller, mut all) = (self.teller(describe).await?, Vec::new());
        for doc in self.call(|node, _| Vec::from_iter(node.replicas().keys().cloned())).await? {
            let (moments, subjects) = self.revisions_since(&doc, since_ms.unwrap_or(i64::MIN)).await?;
            let headers = Vec::from_iter(subjects.iter().map(|subject| subject.summary));
            let told = self.tell(&teller, &doc, subjects).await?;
            for ((moment, header), summary) in moments.into_iter().zip(headers).zip(told) {
                let entry = ChronicleEntry {
                    time: clock::rfc3339(header.unix_ms),
                    time_in_doubt: moment.is_in_doubt,
                    author: teller.names.of(header.author.id()),
                    document: doc.to_string(),
                    revision: header.hash.to_string(),
                    summary,
                };
                all.push((moment.unix_ms, entry));
            }
        }
        all.sort_by_key(|(unix_ms, _)| *unix_ms);
        Ok(all.into_iter().rev().map(|(_, entry)| entry).collect())
    }
}
