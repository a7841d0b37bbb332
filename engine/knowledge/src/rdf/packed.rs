//! The bulk of the index: sorted arrays that never change, take 24 bytes a triple, and are saved as they are.

use std::io;

use muster_store::{CacheReader, CacheWriter};

use super::{
    TermId,
    dictionary::{Dictionary, DictionaryBuilder},
    terms::{NewTerms, is_geometry},
};

/// Subject, predicate, object, graph.
pub(crate) type Quad = [TermId; 4];

/// Order `by` has each quad with its triple rotated left that far. The graph comes last, so the copies of a triple in
/// several documents are neighbours.
pub(super) fn rotated([s, p, o, graph]: Quad, by: usize) -> Quad {
    match by % 3 {
        0 => [s, p, o, graph],
        1 => [p, o, s, graph],
        _ => [o, s, p, graph],
    }
}

const UNUSED: TermId = TermId::MAX;

#[derive(Default)]
pub(super) struct Packed {
    pub(super) dictionary: Dictionary,
    pub(super) geometries: Vec<TermId>,
    /// In order 0, flattened.
    quads: Vec<TermId>,
    /// The quads' numbers in orders 1 and 2.
    orders: [Vec<u32>; 2],
}

/// A stable sort by one term. From order 0, sorting by object gives order 2, and sorting that by predicate gives order 1.
fn sorted_by(quads: &[Quad], numbers: impl Iterator<Item = u32>, part: usize, terms: TermId) -> Vec<u32> {
    let (mut starts, mut sorted) = (vec![0u32; terms as usize + 1], vec![0; quads.len()]);
    quads.iter().for_each(|quad| starts[quad[part] as usize + 1] += 1);
    (1..starts.len()).for_each(|term| starts[term] += starts[term - 1]);
    for number in numbers {
        let next = &mut starts[quads[number as usize][part] as usize];
        sorted[*next as usize] = number;
        *next += 1;
    }
    sorted
}

impl Packed {
    /// Packs quads whose terms are this one's and then the `new` ones, keeping only the terms that they or `graphs` use. The
    /// terms get new numbers, in `graphs` too.
    pub(super) fn repack(&self, new: &NewTerms, mut quads: Vec<Quad>, graphs: &mut [TermId]) -> Self {
        let old = self.dictionary.len();
        let mut numbers = vec![UNUSED; (old + new.len()) as usize];
        quads.as_flattened().iter().chain(&*graphs).for_each(|id| numbers[*id as usize] = 0);
        let used = (0..new.len()).filter(|number| numbers[(old + number) as usize] != UNUSED);
        let mut added = Vec::from_iter(used.map(|number| (new.text(number).as_bytes(), old + number)));
        added.sort_unstable();

        let (mut dictionary, mut geometries) = (DictionaryBuilder::default(), Vec::new());
        let mut keep = |text: &[u8], id: TermId| {
            if numbers[id as usize] != UNUSED {
                numbers[id as usize] = dictionary.push(text);
                geometries.extend(is_geometry(text).then_some(numbers[id as usize]));
            }
        };
        let mut added = added.into_iter().peekable();
        self.dictionary.for_each(|id, text| {
            while let Some((earlier, id)) = added.next_if(|(next, _)| *next < text) {
                keep(earlier, id);
            }
            keep(text, id);
        });
        added.for_each(|(text, id)| keep(text, id));

        quads.as_flattened_mut().iter_mut().chain(graphs).for_each(|id| *id = numbers[*id as usize]);
        drop(numbers);
        quads.sort_unstable();
        quads.shrink_to_fit();
        let dictionary = dictionary.finish();
        let by_object = sorted_by(&quads, 0..quads.len() as u32, 2, dictionary.len());
        let by_predicate = sorted_by(&quads, by_object.iter().copied(), 1, dictionary.len());
        Self { dictionary, geometries, quads: quads.into_flattened(), orders: [by_predicate, by_object] }
    }

    pub(super) fn quads(&self) -> &[Quad] {
        self.quads.as_chunks().0
    }

    pub(super) fn contains(&self, quad: &Quad) -> bool {
        quad.iter().all(|id| *id < self.dictionary.len()) && self.quads().binary_search(quad).is_ok()
    }

    /// The quads from `low` to `high`, all three as they are in order `by`.
    pub(super) fn range(&self, by: usize, low: Quad, high: Quad) -> impl Iterator<Item = Quad> + use<'_> {
        let (quads, order) = (self.quads(), by.checked_sub(1).map(|other| &self.orders[other]));
        let first = match order {
            None => quads.partition_point(|quad| *quad < low),
            Some(order) => order.partition_point(|number| rotated(quads[*number as usize], by) < low),
        };
        let at = move |place: usize| rotated(quads[order.map_or(place, |order| order[place] as usize)], by);
        (first..quads.len()).map(at).take_while(move |quad| *quad <= high)
    }

    pub(super) fn bytes(&self) -> usize {
        self.dictionary.as_bytes().len() + 4 * self.geometries.len() + 24 * self.quads().len()
    }

    pub(super) fn write(&self, to: &mut CacheWriter) -> io::Result<()> {
        to.bytes(self.dictionary.as_bytes())?;
        [&self.geometries, &self.quads, &self.orders[0], &self.orders[1]]
            .into_iter()
            .try_for_each(|words| to.words(words))
    }

    pub(super) fn read(from: &mut CacheReader) -> io::Result<Self> {
        let dictionary = Dictionary::from_bytes(from.bytes()?).ok_or(io::ErrorKind::InvalidData)?;
        let read = Self {
            dictionary,
            geometries: from.words()?,
            quads: from.words()?,
            orders: [from.words()?, from.words()?],
        };
        let (terms, count) = (read.dictionary.len(), read.quads().len());
        let is_sound = read.geometries.iter().chain(&read.quads).all(|id| *id < terms)
            && read.orders.iter().all(|order| order.len() == count && order.iter().all(|at| (*at as usize) < count));
        if is_sound { Ok(read) } else { Err(io::ErrorKind::InvalidData.into()) }
    }
}
