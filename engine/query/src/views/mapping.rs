//! SqlLimits an [R2RML](https://www.w3.org/TR/r2rml/) mapping into rules, each of which makes one triple of a row.

use muster_knowledge::rdf::vocab;
use oxrdf::{Graph, NamedNode, NamedNodeRef, NamedOrBlankNodeRef, Term, TermRef, Triple, vocab::rdf};
use oxrdfio::{RdfFormat, RdfParser};

use super::term_map::{Kind, Piece, TermMap};

const RR: &str = "http://www.w3.org/ns/r2rml#";

pub(super) struct Rule {
    /// A table's name, or a query in brackets.
    pub(super) source: String,
    /// Those that the term maps read, and no others.
    pub(super) columns: Vec<String>,
    /// Subject, predicate and object. Their columns are places in `columns`.
    pub(super) terms: [TermMap<usize>; 3],
}

pub(super) struct Mapping {
    pub(super) rules: Vec<Rule>,
}

impl Rule {
    fn new(source: String, terms: [&TermMap<String>; 3]) -> Self {
        let mut columns = Vec::new();
        let mut place = |name: &String| {
            columns.extend((!columns.contains(name)).then(|| name.clone()));
            columns.iter().position(|known| known == name).unwrap_or_default()
        };
        let terms = terms.map(|term| term.with_columns(&mut place));
        Self { source, columns, terms }
    }
}

/// A node of the mapping's own graph.
#[derive(Clone, Copy)]
struct Node<'a>(&'a Graph, TermRef<'a>);

impl<'a> Node<'a> {
    fn all(self, property: &str) -> Vec<Self> {
        let subject = match self.1 {
            TermRef::NamedNode(iri) => NamedOrBlankNodeRef::from(iri),
            TermRef::BlankNode(blank) => blank.into(),
            _ => return Vec::new(),
        };
        let property = format!("{RR}{property}");
        let objects = self.0.triples_for_subject(subject).filter(|triple| triple.predicate.as_str() == property);
        objects.map(|triple| Self(self.0, triple.object)).collect()
    }

    fn one(self, property: &str) -> Result<Option<Self>, String> {
        match self.all(property).as_slice() {
            [_, _, ..] => Err(format!("rr:{property} is given twice")),
            found => Ok(found.first().copied()),
        }
    }

    fn text(self, property: &str) -> Result<Option<&'a str>, String> {
        match self.one(property)? {
            Some(Self(_, TermRef::Literal(literal))) => Ok(Some(literal.value())),
            Some(_) => Err(format!("rr:{property} must be a string")),
            None => Ok(None),
        }
    }

    fn iri(self, property: &str) -> Result<Option<NamedNodeRef<'a>>, String> {
        match self.one(property)? {
            Some(Self(_, TermRef::NamedNode(iri))) => Ok(Some(iri)),
            Some(_) => Err(format!("rr:{property} must be an IRI")),
            None => Ok(None),
        }
    }

    fn source(self) -> Result<String, String> {
        let table = self.one("logicalTable")?.ok_or("it has no rr:logicalTable")?;
        match (table.text("tableName")?, table.text("sqlQuery")?) {
            (Some(name), None) => identifier(name),
            (None, Some(query)) => Ok(format!("({}\n)", query.trim().trim_end_matches(';'))),
            _ => Err("its logical table needs either rr:tableName or rr:sqlQuery".into()),
        }
    }

    /// `object` says whether the map may give literals.
    fn term_map(self, object: bool) -> Result<TermMap<String>, String> {
        let (column, template) = (self.text("column")?, self.text("template")?);
        let pieces = match (self.one("constant")?, column, template) {
            (Some(constant), None, None) => return constant.constant(),
            (None, Some(column), None) => vec![Piece::Column(identifier(column)?)],
            (None, None, Some(template)) => pieces(template)?,
            _ => return Err("a term map needs one of rr:constant, rr:column and rr:template".into()),
        };
        let (datatype, language) =
            (self.iri("datatype")?.map(NamedNode::from), self.text("language")?.map(str::to_owned));
        let literal = object && (column.is_some() || datatype.is_some() || language.is_some());
        let kind = match self.iri("termType")?.map(|iri| iri.as_str().strip_prefix(RR).unwrap_or_default()) {
            Some("Literal") if object => Kind::Literal { datatype, language },
            None if literal => Kind::Literal { datatype, language },
            Some("IRI") | None => Kind::Iri,
            Some("BlankNode") => Kind::Blank,
            Some(_) => return Err("rr:termType must be rr:IRI or rr:BlankNode, or for an object rr:Literal".into()),
        };
        Ok(TermMap::Built { pieces, template: template.is_some(), kind })
    }

    fn constant(self) -> Result<TermMap<String>, String> {
        if self.1.is_blank_node() {
            Err("a constant cannot be a blank node".into())
        } else {
            Ok(TermMap::Constant(self.1.into()))
        }
    }

    /// The maps in one place of a triple, whether they are written out or given by the shortcut.
    fn maps(self, place: &str) -> Result<Vec<TermMap<String>>, String> {
        let written = self.all(&format!("{place}Map")).into_iter().filter(|map| map.all("parentTriplesMap").is_empty());
        let written = written.map(|map| map.term_map(place == "object"));
        self.all(place).into_iter().map(Self::constant).chain(written).collect()
    }

    fn subject(self) -> Result<TermMap<String>, String> {
        <[_; 1]>::try_from(self.maps("subject")?)
            .map(|[map]| map)
            .map_err(|_| "it needs exactly one subject map".into())
    }

    fn rules(self) -> Result<Vec<Rule>, String> {
        let (source, subject, mut rules) = (self.source()?, self.subject()?, Vec::new());
        for class in self.all("subjectMap").into_iter().flat_map(|map| map.all("class")) {
            rules.push(Rule::new(source.clone(), [&subject, &TermMap::Constant(rdf::TYPE.into()), &class.constant()?]));
        }
        for pair in self.all("predicateObjectMap") {
            let (predicates, objects, before) = (pair.maps("predicate")?, pair.maps("object")?, rules.len());
            for predicate in &predicates {
                rules.extend(objects.iter().map(|object| Rule::new(source.clone(), [&subject, predicate, object])));
                for reference in pair.all("objectMap") {
                    rules.extend(reference.joined(&source, [&subject, predicate])?);
                }
            }
            if rules.len() == before {
                return Err("a predicate-object map needs a predicate and an object".into());
            }
        }
        Ok(rules)
    }

    /// For an object map that refers to another triples map.
    fn joined(self, source: &str, [subject, predicate]: [&TermMap<String>; 2]) -> Result<Option<Rule>, String> {
        let Some(parent) = self.one("parentTriplesMap")? else { return Ok(None) };
        let (other, object) = (parent.source()?, parent.subject()?);
        let conditions = self.all("joinCondition").into_iter().map(|condition| {
            let [child, parent] = ["child", "parent"]
                .map(|side| identifier(condition.text(side)?.ok_or("a join needs rr:child and rr:parent")?));
            Ok(format!("child.{} = parent.{}", child?, parent?))
        });
        let conditions = conditions.collect::<Result<Vec<_>, String>>()?.join(" AND ");
        if conditions.is_empty() {
            let rule = (other == source).then(|| Rule::new(other, [subject, predicate, &object]));
            return rule.map(Some).ok_or("a reference to another table needs an rr:joinCondition".into());
        }
        let mut selected = Vec::new();
        let terms = [(subject, "child"), (predicate, "child"), (&object, "parent")].map(|(map, side)| {
            map.with_columns(&mut |name| {
                selected.push(format!(", {side}.{name} AS c{}", selected.len()));
                format!("c{}", selected.len() - 1)
            })
        });
        let source = format!(
            "(SELECT 1 AS one{} FROM {source} AS child JOIN {other} AS parent ON {conditions})",
            selected.concat()
        );
        Ok(Some(Rule::new(source, terms.each_ref())))
    }
}

/// Passes a SQL identifier, plain or in double quotes, and nothing that could end it.
fn identifier(name: &str) -> Result<String, String> {
    let sound = |part: &str| match part.strip_prefix('"').and_then(|inner| inner.strip_suffix('"')) {
        Some(inner) => !inner.is_empty() && !inner.contains('"'),
        None => {
            part.starts_with(|c: char| c.is_alphabetic() || c == '_')
                && part.chars().all(|c| c.is_alphanumeric() || c == '_')
        }
    };
    if sound(name) || name.split('.').all(sound) {
        Ok(name.to_owned())
    } else {
        Err(format!("{name:?} is not a SQL identifier"))
    }
}

fn pieces(template: &str) -> Result<Vec<Piece<String>>, String> {
    let (mut pieces, mut text, mut inside, mut chars) = (Vec::new(), String::new(), false, template.chars());
    let unbalanced = || format!("the braces of the template {template:?} do not pair up");
    while let Some(c) = chars.next() {
        match c {
            '\\' => text.extend(chars.next()),
            '{' | '}' if inside == (c == '{') => return Err(unbalanced()),
            '{' => pieces.push(Piece::Text(std::mem::take(&mut text))),
            '}' => pieces.push(Piece::Column(identifier(&std::mem::take(&mut text))?)),
            _ => text.push(c),
        }
        inside ^= c == '{' || c == '}';
    }
    pieces.push(Piece::Text(text));
    if inside { Err(unbalanced()) } else { Ok(pieces) }
}

impl Mapping {
    /// The prefixes that a query needs no declaration for need none here, and nor does `rr`.
    pub(super) fn parse(turtle: &str, view: &NamedNode) -> Result<Self, String> {
        // All on the first line, so that an error's line is the user's.
        let prefixes =
            vocab::PREFIXES.iter().chain([&("rr", RR)]).map(|(prefix, iri)| format!("@prefix {prefix}: <{iri}> . "));
        let text = String::from_iter(prefixes) + turtle;
        let parser = RdfParser::from_format(RdfFormat::Turtle)
            .with_base_iri(vocab::GRAPHS)
            .map_err(|error| error.to_string())?;
        let triples = parser.for_slice(&text).map(|quad| quad.map(Triple::from));
        let graph: Graph =
            triples.collect::<Result<_, _>>().map_err(|error| format!("it is not valid Turtle: {error}"))?;
        let is = |predicate: NamedNodeRef<'_>, name| predicate.as_str().strip_prefix(RR) == Some(name);
        let elsewhere =
            |term: TermRef<'_>| term != view.as_ref().into() && !term.to_string().ends_with("r2rml#defaultGraph>");
        if graph
            .iter()
            .any(|triple| is(triple.predicate, "graphMap") || is(triple.predicate, "graph") && elsewhere(triple.object))
        {
            return Err(format!("a view is the one graph {view}, so its mapping can name no other"));
        }
        let mut maps = Vec::from_iter(
            graph
                .iter()
                .filter(|triple| ["logicalTable", "subjectMap"].iter().any(|name| is(triple.predicate, name)))
                .map(|triple| Term::from(triple.subject)),
        );
        maps.sort_by_cached_key(Term::to_string);
        maps.dedup();
        let rules = maps
            .iter()
            .map(|map| Node(&graph, map.as_ref()).rules().map_err(|why| format!("the triples map {map}: {why}")));
        let rules = Vec::from_iter(rules.collect::<Result<Vec<_>, _>>()?.into_iter().flatten());
        if rules.is_empty() {
            Err("it maps nothing: it needs an rr:logicalTable, a subject map, and a class or a predicate".into())
        } else {
            Ok(Self { rules })
        }
    }
}
