//! One query's reading of one view. A rule's rows are read when a triple pattern first needs them, and only then.

use std::{
    cell::RefCell,
    collections::{HashMap, HashSet},
    rc::Rc,
    sync::Arc,
    time::{Duration, Instant},
};

use muster_base::{Error, Result};
use muster_knowledge::sparql::{ComputedGraph, ComputedTriple, Scope};
use muster_store::{Selection, SqlLimits, Store};
use oxrdf::{NamedNode, Term};
use tokio::runtime::Handle;

use super::{View, mapping::Rule};

/// A rule is asked for one subject or object at a time until that has taken this long. Then it is read whole.
const LOOKUP_TIME: Duration = Duration::from_millis(10);
/// The most that is read of one rule at once.
const RULE_BYTES: usize = 128 << 20;

/// All of a rule's triples, and those of each subject and of each object.
struct Whole {
    all: Vec<ComputedTriple>,
    by: [HashMap<Term, Vec<ComputedTriple>>; 2],
}

#[derive(Default)]
struct RuleState {
    whole: Option<Whole>,
    looked_up_for: Duration,
    too_large: bool,
}

pub(super) struct ViewReader {
    view: Arc<View>,
    store: Store,
    runtime: Handle,
    deadline: Instant,
    rules: Vec<RefCell<RuleState>>,
}

impl ViewReader {
    pub(super) fn new(view: Arc<View>, store: Store, scope: &Scope) -> Self {
        let rules = view.mapping.rules.iter().map(|_| RefCell::default()).collect();
        Self { view, store, runtime: scope.runtime.clone(), deadline: scope.deadline, rules }
    }

    fn candidates(
        &self,
        rule: &Rule,
        state: &mut RuleState,
        pattern: &[Option<Term>; 3],
    ) -> Result<Vec<ComputedTriple>> {
        let key = [0, 2].into_iter().find_map(|place| rule.terms[place].key(pattern[place].as_ref()?));
        if state.whole.is_none() && (key.is_none() || (state.looked_up_for > LOOKUP_TIME && !state.too_large)) {
            match self.read(rule, None) {
                Err(Error::Limit(_)) if key.is_some() => state.too_large = true,
                all => {
                    let mut whole = Whole { all: all?, by: Default::default() };
                    for (triple, side) in whole.all.iter().flat_map(|triple| [(triple, 0), (triple, 1)]) {
                        whole.by[side].entry(triple[2 * side].clone()).or_default().push(triple.clone());
                    }
                    state.whole = Some(whole);
                }
            }
        }
        let Some(whole) = &state.whole else {
            let began = Instant::now();
            let found = self.read(rule, key);
            state.looked_up_for += began.elapsed();
            return found;
        };
        let known = (0..2).find_map(|side| Some(whole.by[side].get(pattern[2 * side].as_ref()?)));
        Ok(known.map_or(Some(&whole.all), |triples| triples).cloned().unwrap_or_default())
    }

    fn read(&self, rule: &Rule, key: Option<(usize, &str)>) -> Result<Vec<ComputedTriple>> {
        let only = key.map(|(column, value)| (rule.columns[column].as_str(), value));
        let selection = Selection { source: &rule.source, columns: &rule.columns, only };
        let limits = SqlLimits { time: self.deadline.saturating_duration_since(Instant::now()), bytes: RULE_BYTES };
        let rows = self.runtime.block_on(self.store.select_for_view(&selection, limits))?.rows;
        let triple = |row: Vec<_>| {
            let [subject, predicate, object] = rule.terms.each_ref().map(|map| map.term(&row));
            Some(Rc::new([subject?, predicate?, object?]))
        };
        Ok(rows.into_iter().filter_map(triple).collect())
    }
}

impl ComputedGraph for ViewReader {
    fn name(&self) -> &NamedNode {
        &self.view.graph
    }

    fn matching(&self, pattern: &[Option<Term>; 3]) -> Result<Vec<ComputedTriple>> {
        let (mut found, mut seen) = (Vec::new(), HashSet::new());
        let fits = |test: &dyn Fn(usize, &Term) -> bool| {
            (0..3).all(|place| pattern[place].as_ref().is_none_or(|term| test(place, term)))
        };
        for (rule, state) in self.view.mapping.rules.iter().zip(&self.rules) {
            if fits(&|place, term| rule.terms[place].could_give(term)) {
                let candidates = self.candidates(rule, &mut state.borrow_mut(), pattern)?.into_iter();
                found.extend(
                    candidates
                        .filter(|triple| fits(&|place, term| triple[place] == *term) && seen.insert(triple.clone())),
                );
            }
        }
        Ok(found)
    }
}
