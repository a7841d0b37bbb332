//! What a task's node does. Each action has a file here, and a line in the list below.
//!
//! An action that flies only has to describe its [`Leg`]. Checks, bids, flights and exported plans all follow from that.

mod cover_region;
mod fetch;
mod groups;
mod land;
mod leg;
mod move_to;
mod noop;
mod receive;
mod search_area;
mod send;
mod take_off;
mod test_if;

pub use cover_region::CoverRegion;
pub use fetch::FetchData;
pub(crate) use fetch::transfer_tree;
use futures_util::future::BoxFuture;
pub use groups::{Concurrent, Sequence};
pub use land::Land;
pub use leg::{Leg, Route};
pub use move_to::MoveTo;
use muster_base::Result;
use muster_proto::task::Shape;
use muster_spatial::Region;
pub use noop::Noop;
pub use receive::ReceiveData;
pub use search_area::SearchArea;
pub use send::SendData;
use serde::{Deserialize, Serialize};
pub use take_off::TakeOff;
pub use test_if::TestIf;

use crate::{
    Mission, Task,
    runner::Running,
    tree::{DataRef, MAX_NODES},
};

macro_rules! actions {
    ($($variant:ident($kind:ident): $name:literal, $label:literal;)*) => {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(tag = "name", content = "params")]
        pub enum Action {
            $(#[serde(rename = $name)] $variant($kind),)*
        }

        impl Action {
            /// One of each, with nothing filled in.
            pub fn blanks() -> Vec<Self> {
                vec![$($kind::default().into()),*]
            }

            /// Its name for people.
            pub fn label(&self) -> &'static str {
                match self { $(Self::$variant(_) => $label,)* }
            }

            /// Its name in files.
            pub fn name(&self) -> &'static str {
                match self { $(Self::$variant(_) => $kind::NAME,)* }
            }

            fn kind(&self) -> &dyn Kind {
                match self { $(Self::$variant(kind) => kind,)* }
            }

            fn kind_mut(&mut self) -> &mut dyn Kind {
                match self { $(Self::$variant(kind) => kind,)* }
            }
        }

        $(
            impl $kind {
                pub const NAME: &str = $name;
            }

            impl From<$kind> for Action {
                fn from(kind: $kind) -> Self {
                    Self::$variant(kind)
                }
            }
        )*
    };
}

actions! {
    Seq(Sequence): "seq", "In order";
    Conc(Concurrent): "conc", "At the same time";
    TestIf(TestIf): "test-if", "Test";
    Noop(Noop): "noop", "Do nothing";
    TakeOff(TakeOff): "take-off", "Take off";
    MoveTo(MoveTo): "move-to", "Move to";
    SearchArea(SearchArea): "search-area", "Scan";
    Land(Land): "land", "Land";
    Send(SendData): "send", "Send";
    Receive(ReceiveData): "receive", "Receive";
    Fetch(FetchData): "fetch", "Fetch";
    CoverRegion(CoverRegion): "cover-region", "Cover a region";
}

/// An action's parameters, and its behaviour.
trait Kind {
    fn role(&self) -> Role<'_>;

    /// How its children run, if it can have any.
    fn shape(&self) -> Shape {
        Shape::Action
    }

    /// What is wrong with its own parameters. A leg, an area and a reference to data are checked for it.
    fn fault(&self) -> Option<String> {
        None
    }

    fn area(&self) -> Option<&Region> {
        None
    }

    /// The data that it moves.
    fn data(&self) -> Option<&DataRef> {
        None
    }

    fn data_mut(&mut self) -> Option<&mut DataRef> {
        None
    }
}

/// How a node gets done.
pub(crate) enum Role<'a> {
    /// By its children, and so by no agent.
    Group,
    /// By the nodes beside it that receive.
    Sender,
    /// By an agent's vehicle.
    Flight(Leg<'a>),
    /// By any agent.
    Work(&'a dyn Work),
    /// By the subtree that replaces it before it is delegated.
    Goal(&'a dyn Goal),
}

pub(crate) trait Work: Sync {
    /// Gives a test's answer, or else `true`. An error is shown to the operator as the node's reason.
    fn perform<'a>(&'a self, running: &'a Running) -> BoxFuture<'a, Result<bool, String>>;
}

pub(crate) trait Goal: Sync {
    /// `agent` is the one that the node names, and `data_name` that of the data which it moves.
    fn expand<'a>(
        &'a self,
        mission: &'a Mission,
        agent: Option<String>,
        data_name: &'a str,
    ) -> BoxFuture<'a, Result<Task>>;
}

fn timeout_fault(secs: Option<f64>) -> Option<String> {
    secs.is_some_and(|secs| !(0.0..1e9).contains(&secs)).then(|| "its timeout_secs must be 0 or more".into())
}

impl Action {
    pub(crate) fn role(&self) -> Role<'_> {
        self.kind().role()
    }

    pub(crate) fn shape(&self) -> Shape {
        self.kind().shape()
    }

    pub(crate) fn fault(&self) -> Option<String> {
        self.leg().and_then(|leg| leg.fault()).map(String::from).or_else(|| self.kind().fault())
    }

    /// `None` unless it flies.
    pub fn leg(&self) -> Option<Leg<'_>> {
        if let Role::Flight(leg) = self.role() { Some(leg) } else { None }
    }

    pub fn flies(&self) -> bool {
        self.leg().is_some()
    }

    pub fn is_sequence(&self) -> bool {
        self.shape() == Shape::Sequence
    }

    pub fn is_concurrent(&self) -> bool {
        self.shape() == Shape::Concurrent
    }

    pub fn max_children(&self) -> usize {
        match self.shape() {
            Shape::Sequence | Shape::Concurrent => MAX_NODES,
            Shape::Test => 2,
            Shape::Action | Shape::Mirror(_) => 0,
        }
    }

    pub fn area(&self) -> Option<&Region> {
        self.kind().area()
    }

    pub fn data(&self) -> Option<&DataRef> {
        self.kind().data()
    }

    pub fn data_mut(&mut self) -> Option<&mut DataRef> {
        self.kind_mut().data_mut()
    }
}
