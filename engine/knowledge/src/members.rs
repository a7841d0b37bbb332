//! The team's roll, and the two documents in which it matters who wrote what.

use std::sync::Arc;

use muster_base::{Error, Remedy, Result};
use muster_proto::{
    DocName, Now, RevisionHash,
    history::{Delta, Ledger, has_ledger},
    members::{Certificate, Credentials, Fact, Member, Rights, Role, Roll},
    sync::Node,
};
use tokio::sync::watch;

use crate::{Knowledge, driver::Request, rdf::vocab};

/// As they were at one moment.
#[derive(Default)]
pub struct Records {
    pub roll: Arc<Roll>,
    pub team: Ledger,
    pub tasks: Ledger,
}

impl Records {
    pub(crate) fn of(node: &Node, roll: Arc<Roll>) -> Self {
        let ledger = |doc| node.replicas().get(&doc).map(|replica| replica.document().ledger()).unwrap_or_default();
        Self { roll, team: ledger(vocab::team_document()), tasks: ledger(vocab::tasks_document()) }
    }

    fn ledgers(&self) -> [&Ledger; 2] {
        [&self.team, &self.tasks]
    }

    /// Adds facts to the roll, with this agent's own enrolment if that is still due.
    pub(crate) fn write(&self, node: &mut Node, now: Now, mut facts: Vec<Fact>) -> Result<()> {
        facts.extend(self.roll.enrolment(self.ledgers()));
        node.write_in_ledger(now, &vocab::team_document(), Fact::delta(facts)).map_err(Error::refused)
    }

    /// How many edits count for nothing because their author is not on the roll.
    pub fn by_strangers(&self) -> usize {
        let edits = self.ledgers().into_iter().flat_map(Ledger::edits);
        edits.filter(|edit| self.roll.rights(edit).is_none() && !self.roll.is_revoked(edit.author().id())).count()
    }
}

impl Knowledge {
    pub fn records(&self) -> Arc<Records> {
        self.records.borrow().clone()
    }

    pub fn watch_records(&self) -> watch::Receiver<Arc<Records>> {
        self.records.clone()
    }

    pub fn roll(&self) -> Arc<Roll> {
        self.records.borrow().roll.clone()
    }

    /// `deed` ends the sentence "only an operator may".
    pub fn require_operator(&self, deed: &str) -> Result<()> {
        match self.roll().own_role() {
            Some(Role::Operator) => Ok(()),
            Some(Role::Member) => Err(Error::refused(format_args!(
                "only an operator may {deed}, and {} was invited as a member",
                self.name
            ))),
            None => Err(Error::refused(format_args!("{} has been revoked, and may no longer {deed}", self.name))),
        }
    }

    /// Makes an edit in the document `team` or `tasks` that stands as this agent's even if the head has it already.
    pub async fn write_in_ledger(&self, doc: DocName, delta: Delta) -> Result<()> {
        let _turn = self.turn(false).await?;
        self.call(move |node, now| node.write_in_ledger(now, &doc, delta)).await?.map_err(Error::refused)
    }

    pub async fn join(&self, credentials: Credentials) -> Result<()> {
        let _turn = self.turn(false).await?;
        self.request(|reply| Request::Join(Box::new(credentials), reply)).await
    }

    async fn add_to_roll(&self, facts: impl FnOnce(&Records) -> Result<Vec<Fact>> + Send + 'static) -> Result<()> {
        let _turn = self.turn(false).await?;
        let roll = self.roll();
        let add = self.call(move |node, now| {
            let records = Records::of(node, roll);
            records.write(node, now, facts(&records)?)
        });
        add.await?
    }

    /// Puts an invitation on the roll. Its name must be free, since it is revoked by that.
    pub async fn note_invitation(&self, certificate: Certificate) -> Result<()> {
        self.add_to_roll(move |records| {
            let name = &certificate.name;
            if records.roll.members().iter().any(|it| !it.revoked && it.certificate.name == *name) {
                let taken = format!("{name} has been invited already; choose another name, or revoke that one first");
                return Err(Error::Refused(taken));
            }
            Ok(vec![Fact::invited(certificate)])
        })
        .await
    }

    /// Revokes the invitation with this name or serial number, or else the one that the agent with this name or id uses.
    pub async fn revoke(&self, name: &str) -> Result<()> {
        let (members, agent) = (self.roll().members(), self.names().await?.find(name).ok());
        let is_named = |it: &&Member| it.certificate.name == name || hex::encode(it.certificate.serial()) == name;
        let mut meant = Vec::from_iter(members.iter().filter(is_named).cloned());
        if meant.is_empty() {
            meant.extend(members.into_iter().filter(|it| agent.is_some_and(|agent| it.agents.contains(&agent))));
        }
        if meant.is_empty() {
            return Err(Error::refused(format_args!("no member is called {name}")).with(Remedy::ListMembers));
        }
        if meant.iter().all(|member| !member.certificate.is_invitation()) {
            let powerless = format!("{name} holds the team file, and so cannot be shut out");
            return Err(Error::Refused(powerless).with(Remedy::ReplaceTeam));
        }
        meant.retain(|member| !member.revoked && member.certificate.is_invitation());
        let revocations = move |records: &Records| {
            Ok(meant.iter().filter_map(|member| records.roll.revocation(member, records.ledgers())).collect())
        };
        self.add_to_roll(revocations).await
    }

    /// Gives up the revisions that damage has lost, and returns those that stood on them. Their edits are made again in this
    /// agent's name, so in a ledger that is done only for those that could have been its own.
    pub async fn salvage(&self) -> Result<Vec<RevisionHash>> {
        let (_turn, roll) = (self.turn(false).await?, self.roll());
        self.call(move |node, _| {
            let is_rightful = |rights: Rights| !rights.is_revoked && Some(rights.role) >= roll.own_role();
            node.salvage(|doc, revision| !has_ledger(doc) || roll.rights(revision).is_some_and(is_rightful))
        })
        .await
    }
}
