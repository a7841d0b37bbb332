//! The tree that the operator is building, with undo.

use muster_agent::{
    Task,
    actions::Sequence,
    tree::{MAX_DEPTH, MAX_NODES},
};

const MAX_UNDO: usize = 200;

/// Where a node goes, relative to another.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Before,
    Into,
    After,
}

/// Nodes are named by UUID.
pub(super) enum Edit {
    /// Into this node if it has room, or else after it.
    Add(Box<Task>, String),
    Move(String, Side, String),
    Duplicate(String),
    Remove(String),
    /// Sets a node's action and common parameters.
    Change(Box<Task>),
    Load(Box<Task>),
    Undo,
    Redo,
}

pub(super) struct Draft {
    pub(super) tree: Task,
    pub(super) undo: Vec<Task>,
    pub(super) redo: Vec<Task>,
    /// The node that the last edit changed. A run of changes to one node is undone as one.
    changing: Option<String>,
}

pub(super) fn empty() -> Task {
    Task::new(Sequence {}, Vec::new()).labelled("New task")
}

impl Default for Draft {
    fn default() -> Self {
        Self { tree: empty(), undo: Vec::new(), redo: Vec::new(), changing: None }
    }
}

fn take(tree: &mut Task, uuid: &str) -> Option<Task> {
    match tree.children.iter().position(|child| child.common.uuid == uuid) {
        Some(place) => Some(tree.children.remove(place)),
        None => tree.children.iter_mut().find_map(|child| take(child, uuid)),
    }
}

/// `None` if there is no room there.
fn put(tree: &mut Task, node: Task, side: Side, target: &str) -> Option<()> {
    let mut node = Some(node);
    tree.each_mut(&mut |parent| {
        let place = match side {
            Side::Into => (parent.common.uuid == target).then_some(parent.children.len()),
            _ => parent
                .children
                .iter()
                .position(|child| child.common.uuid == target)
                .map(|at| at + usize::from(side == Side::After)),
        };
        if parent.children.len() < parent.action.max_children()
            && let Some(place) = place
        {
            parent.children.splice(place..place, node.take());
        }
    });
    node.is_none().then_some(())
}

/// Takes the next tree from one stack, and leaves the present one on the other. Returns false if there is none.
fn step(tree: &mut Task, from: &mut Vec<Task>, to: &mut Vec<Task>) -> bool {
    let Some(next) = from.pop() else { return false };
    to.push(std::mem::replace(tree, next));
    true
}

impl Draft {
    /// Returns false, and changes nothing, if the edit cannot be made.
    pub(super) fn apply(&mut self, edit: Edit) -> bool {
        let changing = self.changing.take();
        let mut tree = self.tree.clone();
        let made = match edit {
            Edit::Undo => return step(&mut self.tree, &mut self.undo, &mut self.redo),
            Edit::Redo => return step(&mut self.tree, &mut self.redo, &mut self.undo),
            Edit::Add(node, near) => {
                [(Side::Into, near.as_str()), (Side::After, &near), (Side::Into, &self.tree.common.uuid)]
                    .into_iter()
                    .find_map(|(side, target)| put(&mut tree, (*node).clone(), side, target))
            }
            Edit::Move(uuid, side, target) => {
                take(&mut tree, &uuid).and_then(|node| put(&mut tree, node, side, &target))
            }
            Edit::Duplicate(uuid) => {
                self.tree.find(&uuid).and_then(|node| put(&mut tree, node.duplicate(), Side::After, &uuid))
            }
            Edit::Remove(uuid) => take(&mut tree, &uuid).map(drop),
            Edit::Change(new) => {
                tree.each_mut(&mut |node| {
                    if node.common.uuid == new.common.uuid {
                        node.action = new.action.clone();
                        node.common = new.common.clone();
                    }
                });
                self.changing = Some(new.common.uuid);
                Some(())
            }
            // The root must be able to take more.
            Edit::Load(task) => {
                tree = if task.action.max_children() > 2 { *task } else { Task::new(Sequence {}, vec![*task]) };
                Some(())
            }
        };
        let nodes = tree.walk();
        if made.is_none() || nodes.len() > MAX_NODES || nodes.iter().any(|(depth, _)| *depth > MAX_DEPTH) {
            return false;
        }
        let old = std::mem::replace(&mut self.tree, tree);
        if changing.is_none() || changing != self.changing {
            self.undo.push(old);
            self.undo.drain(..self.undo.len().saturating_sub(MAX_UNDO));
        }
        self.redo.clear();
        true
    }
}
