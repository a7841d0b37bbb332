//! Where the views are, in a form of our own, so that the settings outlive changes to the tiling library.

use eframe::egui;
use egui_tiles::{Container, Linear, LinearDir, Tabs, Tile, TileId, Tiles, Tree};
use serde::{Deserialize, Serialize};

use crate::station::context::{View, Zone};

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Arrangement {
    /// By its id.
    View(String),
    /// With the number of the one in front.
    Tabs(Vec<Self>, usize),
    /// Each with its share of the room.
    Row(Vec<(Self, f32)>),
    Column(Vec<(Self, f32)>),
}

impl Arrangement {
    /// The views of the place side by side, over a drawer with the others as tabs.
    pub(super) fn usual(views: &[View]) -> Self {
        let in_zone = |zone| views.iter().filter(move |view| view.zone == zone).map(|view| Self::View(view.id.into()));
        let place = Self::Row(in_zone(Zone::Place).map(|view| (Self::Tabs(vec![view], 0), 1.0)).collect());
        Self::Column(vec![(place, 1.0), (Self::Tabs(in_zone(Zone::Drawer).collect(), 0), 1.0)])
    }

    /// Whether it has the groups of the usual one, whatever their sizes and the order of the drawer's tabs.
    pub(super) fn is_usual(&self, views: &[View]) -> bool {
        let holds_only = |group: &Self, zone| {
            let is_of_zone = |tab: &Self| views.iter().any(|it| it.zone == zone && *tab == Self::View(it.id.into()));
            matches!(group, Self::Tabs(tabs, _) if tabs.iter().all(is_of_zone))
        };
        let Self::Column(parts) = self else { return false };
        let [(Self::Row(place), _), (drawer, _)] = &parts[..] else { return false };
        place.iter().all(|(group, _)| holds_only(group, Zone::Place)) && holds_only(drawer, Zone::Drawer)
    }

    /// Makes an arrangement that was saved with other views hold each of these exactly once, and changes nothing else.
    ///
    /// A view that it lacks becomes the last tab beside another view of its zone. `None` if it has none of the views.
    pub(super) fn fitted_to(self, views: &[View]) -> Option<Self> {
        let mut missing = views.to_vec();
        let mut fitted = self.only_known(&mut missing)?;
        let mut present = Vec::from_iter(views.iter().filter(|view| !missing.contains(view)));
        for view in &missing {
            let neighbour = present.iter().rfind(|other| other.zone == view.zone).or(present.last())?;
            fitted.add_tab(view, neighbour);
            present.push(view);
        }
        Some(fitted)
    }

    /// Leaves out unknown and repeated views, and groups that are then empty. Takes those that stay out of `unseen`.
    fn only_known(self, unseen: &mut Vec<View>) -> Option<Self> {
        let mut keep = |parts: Vec<(Self, f32)>| {
            let kept = parts.into_iter().filter_map(|(part, share)| Some((part.only_known(unseen)?, share)));
            Some(Vec::from_iter(kept)).filter(|kept| !kept.is_empty())
        };
        match self {
            Self::Row(parts) => keep(parts).map(Self::Row),
            Self::Column(parts) => keep(parts).map(Self::Column),
            Self::View(id) => {
                unseen.remove(unseen.iter().position(|view| view.id == id)?);
                Some(Self::View(id))
            }
            Self::Tabs(parts, old_front) => {
                let mut kept = Vec::new();
                let mut front = 0;
                for (index, part) in parts.into_iter().enumerate() {
                    let Some(part) = part.only_known(unseen) else { continue };
                    if index == old_front {
                        front = kept.len();
                    }
                    kept.push(part);
                }
                (!kept.is_empty()).then_some(Self::Tabs(kept, front))
            }
        }
    }

    fn add_tab(&mut self, new: &View, beside: &View) {
        let is_neighbour = |part: &Self| matches!(part, Self::View(id) if id == beside.id);
        match self {
            Self::View(id) if id == beside.id => *self = Self::Tabs(vec![self.clone(), Self::View(new.id.into())], 0),
            Self::View(_) => {}
            Self::Tabs(parts, _) if parts.iter().any(is_neighbour) => parts.push(Self::View(new.id.into())),
            Self::Tabs(parts, _) => {
                for part in parts {
                    part.add_tab(new, beside);
                }
            }
            Self::Row(parts) | Self::Column(parts) => {
                for (part, _) in parts {
                    part.add_tab(new, beside);
                }
            }
        }
    }

    pub(super) fn of(tree: &Tree<View>) -> Option<Self> {
        Self::at(&tree.tiles, tree.root()?)
    }

    fn at(tiles: &Tiles<View>, tile: TileId) -> Option<Self> {
        let container = match tiles.get(tile)? {
            Tile::Pane(view) => return Some(Self::View(view.id.into())),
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

    pub(super) fn tree(&self, views: &[View]) -> Tree<View> {
        let id = egui::Id::unique("views");
        let mut tiles = Tiles::default();
        match self.insert(&mut tiles, views) {
            Some(root) => Tree::new(id, root, tiles),
            None => Tree::empty(id),
        }
    }

    fn insert(&self, tiles: &mut Tiles<View>, views: &[View]) -> Option<TileId> {
        Some(match self {
            Self::View(id) => tiles.insert_pane(*views.iter().find(|view| view.id == id)?),
            Self::Tabs(parts, front) => {
                let mut tabs = Tabs::new(parts.iter().filter_map(|part| part.insert(tiles, views)).collect());
                tabs.active = tabs.children.get(*front).copied();
                tiles.insert_container(tabs)
            }
            Self::Row(parts) | Self::Column(parts) => {
                let way = if matches!(self, Self::Row(_)) { LinearDir::Horizontal } else { LinearDir::Vertical };
                let mut line = Linear::new(way, Vec::new());
                for (part, share) in parts {
                    let Some(child) = part.insert(tiles, views) else { continue };
                    line.add_child(child);
                    line.shares.set_share(child, share.clamp(0.02, 100.0));
                }
                tiles.insert_container(line)
            }
        })
    }
}
