//! Where the views are, in a form of our own, so that the settings outlive changes to the tiling library.

use eframe::egui;
use egui_tiles::{Container, Linear, LinearDir, Tabs, Tile, TileId, Tiles, Tree};
use serde::{Deserialize, Serialize};

use super::layout::Pane;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Arrangement {
    View(Pane),
    /// With the number of the one in front.
    Tabs(Vec<Self>, usize),
    /// Each with its share of the room.
    Row(Vec<(Self, f32)>),
    Column(Vec<(Self, f32)>),
}

impl Default for Arrangement {
    fn default() -> Self {
        let tabs = |panes: &[Pane]| Self::Tabs(panes.iter().copied().map(Self::View).collect(), 0);
        let above = Self::Row(vec![(tabs(&[Pane::Map]), 1.0), (tabs(&[Pane::Scene]), 1.0)]);
        Self::Column(vec![(above, 1.2), (tabs(&Pane::ALL[2..]), 0.8)])
    }
}

impl Arrangement {
    pub(super) fn of(tree: &Tree<Pane>) -> Self {
        tree.root().and_then(|root| Self::at(&tree.tiles, root)).unwrap_or_default()
    }

    fn at(tiles: &Tiles<Pane>, tile: TileId) -> Option<Self> {
        let container = match tiles.get(tile)? {
            Tile::Pane(pane) => return Some(Self::View(*pane)),
            Tile::Container(container) => container,
        };
        let parts = |share: &dyn Fn(TileId) -> f32| {
            container.children().filter_map(|child| Some((Self::at(tiles, *child)?, share(*child)))).collect()
        };
        Some(match container {
            Container::Tabs(tabs) => Self::Tabs(
                tabs.children.iter().filter_map(|child| Self::at(tiles, *child)).collect(),
                tabs.children.iter().position(|child| tabs.is_active(*child)).unwrap_or(0),
            ),
            Container::Linear(Linear { dir: LinearDir::Vertical, shares, .. }) => Self::Column(parts(&|at| shares[at])),
            Container::Linear(Linear { shares, .. }) => Self::Row(parts(&|at| shares[at])),
            Container::Grid(_) => Self::Row(parts(&|_| 1.0)),
        })
    }

    /// One that lacks a view, or has one twice, gives way to the usual one.
    pub(super) fn tree(&self) -> Tree<Pane> {
        let mut tiles = Tiles::default();
        let root = self.insert(&mut tiles);
        let count = |pane: &Pane| tiles.tiles().filter(|tile| matches!(tile, Tile::Pane(own) if own == pane)).count();
        if Pane::ALL.iter().any(|pane| count(pane) != 1) {
            return Self::default().tree();
        }
        Tree::new(egui::Id::unique("views"), root, tiles)
    }

    fn insert(&self, tiles: &mut Tiles<Pane>) -> TileId {
        match self {
            Self::View(pane) => tiles.insert_pane(*pane),
            Self::Tabs(parts, front) => {
                let mut tabs = Tabs::new(parts.iter().map(|part| part.insert(tiles)).collect());
                tabs.active = tabs.children.get(*front).copied();
                tiles.insert_container(tabs)
            }
            Self::Row(parts) | Self::Column(parts) => {
                let way = if matches!(self, Self::Row(_)) { LinearDir::Horizontal } else { LinearDir::Vertical };
                let mut line = Linear::new(way, Vec::new());
                for (part, share) in parts {
                    let child = part.insert(tiles);
                    line.add_child(child);
                    line.shares.set_share(child, share.clamp(0.02, 100.0));
                }
                tiles.insert_container(line)
            }
        }
    }
}
