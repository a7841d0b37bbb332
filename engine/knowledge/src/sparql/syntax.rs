//! SPARQL as text: tokens, for highlighting and for the checks that come before parsing, and parsing itself.

use std::ops::Range;

use muster_base::{Error, Result};
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};

use crate::rdf::vocab;

/// The parser and the planner recurse over long expressions. Only the part that is used takes memory.
pub(super) const STACK_BYTES: usize = 512 << 20;
/// The parser recurses on brackets.
const MAX_NESTING: usize = 100;
/// It parses the arguments of these functions twice, so each level doubles its work.
const MAX_TEXT_NESTING: usize = 16;
const MAX_TOKENS: usize = 100_000;
const MAX_HINT_CHARS: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Comment,
    Text,
    Iri,
    Variable,
    PrefixedName,
    Number,
    /// A keyword or a function.
    Word,
    /// White space or punctuation.
    Other,
}

/// Splits any text, valid or not, into tokens that cover it.
pub fn tokens(text: &str) -> impl Iterator<Item = (Token, Range<usize>)> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let (token, length) = first_token(&text[at..])?;
        at += length;
        Some((token, at - length..at))
    })
}

fn first_token(text: &str) -> Option<(Token, usize)> {
    let first = text.chars().next()?;
    let run =
        |skip: usize, fits: fn(char) -> bool| text[skip..].find(|c| !fits(c)).map_or(text.len(), |end| skip + end);
    Some(match first {
        '#' => (Token::Comment, run(1, |c| c != '\n' && c != '\r')),
        '?' | '$' => (Token::Variable, run(1, |c| c.is_alphanumeric() || c == '_')),
        '"' | '\'' => (Token::Text, quoted_length(text.as_bytes())),
        '<' => match run(1, |c| c > ' ' && !"<>\"{}|^`".contains(c)) {
            end if text[end..].starts_with('>') => (Token::Iri, end + 1),
            _ => (Token::Other, 1),
        },
        '0'..='9' => (Token::Number, run(1, |c| c.is_ascii_digit() || c == '.')),
        _ if first.is_alphabetic() || first == ':' => {
            let end = run(0, |c| c.is_alphanumeric() || "_-:%".contains(c));
            (if text[..end].contains(':') { Token::PrefixedName } else { Token::Word }, end)
        }
        // An escape in a prefixed name.
        '\\' => (Token::Other, 1 + text[1..].chars().next().map_or(0, char::len_utf8)),
        _ => (Token::Other, first.len_utf8()),
    })
}

fn quoted_length(text: &[u8]) -> usize {
    let quote = &text[..if text.starts_with(&[text[0]; 3]) { 3 } else { 1 }];
    let mut at = quote.len();
    while at < text.len() && !text[at..].starts_with(quote) {
        at += if text[at] == b'\\' { 2 } else { 1 };
    }
    text.len().min(at + quote.len())
}

/// Parses a query on a thread with stack enough.
pub fn is_ask(text: &str) -> Result<bool> {
    std::thread::scope(|scope| {
        let parse = || Ok(matches!(parse_query(text)?, Query::Ask { .. }));
        let thread =
            std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, parse).map_err(Error::refused)?;
        thread.join().map_err(|_| Error::refused("the query could not be parsed"))?
    })
}

pub(super) fn parse_query(text: &str) -> Result<Query> {
    parse(text, SparqlParser::parse_query)
}

pub(super) fn parse_update(text: &str) -> Result<Update> {
    parse(text, SparqlParser::parse_update)
}

/// The deepest nesting of brackets outside quotes, counting only those that follow a word which `counts`.
pub(crate) fn nesting(text: &str, counts: impl Fn(&str) -> bool) -> usize {
    let (mut open, mut word, mut depth, mut deepest) = (Vec::new(), "", 0, 0);
    for (token, range) in tokens(text) {
        match (token, &text[range]) {
            (Token::Word, text) => word = text,
            (Token::Other, "(" | "[" | "{") => {
                open.push(counts(std::mem::take(&mut word)));
                depth += usize::from(open[open.len() - 1]);
                deepest = deepest.max(depth);
            }
            (Token::Other, ")" | "]" | "}") => depth -= usize::from(open.pop() == Some(true)),
            _ => {}
        }
    }
    deepest
}

/// Parsing and planning cannot be interrupted, so text that would keep them busy is not given to them.
fn check_size(text: &str) -> Result<()> {
    let past = |limit: String| Err(Error::Limit(format!("the SPARQL {limit}")));
    if nesting(text, |_| true) > MAX_NESTING {
        return past(format!("nests brackets more than {MAX_NESTING} deep"));
    }
    let tried_twice = |word: &str| ["substr", "regex", "replace"].iter().any(|known| word.eq_ignore_ascii_case(known));
    if nesting(text, tried_twice) > MAX_TEXT_NESTING {
        return past(format!("nests SUBSTR, REGEX and REPLACE more than {MAX_TEXT_NESTING} deep; use BIND"));
    }
    // Within a DATA block, this is the number of braces that are open.
    let (mut count, mut data) = (0, None);
    for (token, word) in tokens(text).map(|(token, range)| (token, text[range].trim())) {
        data = match (data, word) {
            (None, _) if token == Token::Word && word.eq_ignore_ascii_case("data") => Some(0usize),
            (Some(open), "{") => Some(open + 1),
            (Some(open), "}") => (open > 1).then(|| open - 1),
            (data, _) => data,
        };
        count += usize::from(!word.is_empty() && (data.is_none() || word == "<"));
    }
    if count > MAX_TOKENS {
        past(format!("has more than {MAX_TOKENS} terms and signs outside DATA blocks"))
    } else {
        Ok(())
    }
}

fn parse<T>(text: &str, grammar: fn(SparqlParser, &str) -> Result<T, SparqlSyntaxError>) -> Result<T> {
    check_size(text)?;
    let parser = (vocab::PREFIXES.iter())
        .try_fold(SparqlParser::new().with_custom_aggregate_function(vocab::CLOUD_UNION), |parser, (prefix, iri)| {
            parser.with_prefix(*prefix, *iri)
        })
        .and_then(|parser| parser.with_base_iri(vocab::GRAPHS))
        .map_err(Error::refused)?;
    // The text is parsed as written first, so that an error's position is the user's.
    let parsed = grammar(parser.clone(), text).map_err(|error| explained(text, &error.to_string()))?;
    with_documents_named(text).map_or(Ok(parsed), |text| grammar(parser, &text).map_err(Error::refused))
}

/// Turns `<lidar>` into `<#lidar>`, which resolves to `askcore_graphs:lidar`. No base IRI could do that by itself.
fn with_documents_named(text: &str) -> Option<String> {
    let (mut rewritten, mut copied) = (String::new(), 0);
    for (token, range) in tokens(text) {
        let word = &text[range.clone()];
        let plain_name =
            || word.len() > 2 && word[1..word.len() - 1].chars().all(|c| c.is_alphanumeric() || "-._~/%".contains(c));
        match token {
            Token::Word if word.eq_ignore_ascii_case("base") => return None,
            Token::Iri if plain_name() => {
                rewritten.extend([&text[copied..=range.start], "#"]);
                copied = range.start + 1;
            }
            _ => {}
        }
    }
    (copied > 0).then(|| rewritten + &text[copied..])
}

/// Rewords the parser's `error at LINE:COLUMN: expected …`.
fn explained(text: &str, message: &str) -> Error {
    let position = || {
        let mut parts = message.strip_prefix("error at ")?.splitn(3, ':');
        Some((parts.next()?.parse::<usize>().ok()?, parts.next()?.parse::<usize>().ok()?, parts.next()?.trim()))
    };
    let Some((line, column, expected)) = position() else {
        return Error::Syntax { line: 1, column: 1, cause: message.to_owned() };
    };
    if let Some((at, prefix)) = undeclared_prefix(text) {
        let line_start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
        let (line, column) = (text[..at].matches('\n').count() + 1, text[line_start..at].chars().count() + 1);
        return Error::Syntax { line, column, cause: format!("the prefix {prefix}: is not declared") };
    }
    let source = text.split('\n').nth(line.saturating_sub(1)).unwrap_or_default();
    let near: String = source.chars().skip(column.saturating_sub(16)).take(32).collect();
    let ended = line >= text.trim_end().lines().count() && column > source.trim_end().chars().count();
    let place = if ended { "the text ends too soon".to_owned() } else { format!("near `{}`", near.trim()) };
    // A long list of every token that the grammar allows helps nobody.
    let hint = if expected.chars().count() <= MAX_HINT_CHARS { format!("; {expected}") } else { String::new() };
    Error::Syntax { line, column, cause: place + &hint }
}

fn undeclared_prefix(text: &str) -> Option<(usize, &str)> {
    let mut known: Vec<&str> = vocab::PREFIXES.iter().map(|(prefix, _)| *prefix).collect();
    let mut declaring = false;
    tokens(text).filter(|(token, _)| !matches!(token, Token::Other | Token::Comment)).find_map(|(token, range)| {
        let word = &text[range.clone()];
        let declared_here = std::mem::replace(&mut declaring, word.eq_ignore_ascii_case("prefix"));
        let blank_node = text[..range.start].ends_with('_');
        let (prefix, _) = word.split_once(':').filter(|_| token == Token::PrefixedName && !blank_node)?;
        known.extend(declared_here.then_some(prefix));
        (!known.contains(&prefix)).then_some((range.start, prefix))
    })
}

/// An IRI with a predefined prefix in place of its start, where one fits.
pub fn abbreviated(iri: &str) -> String {
    let plain = |name: &str| name.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
    let short = |(prefix, start): &(&str, &str)| {
        iri.strip_prefix(start).filter(|name| plain(name)).map(|name| format!("{prefix}:{name}"))
    };
    vocab::PREFIXES.iter().find_map(short).unwrap_or_else(|| format!("<{iri}>"))
}

/// SPARQL with every IRI [`abbreviated`].
pub fn abbreviated_text(text: &str) -> String {
    let shorten = |(token, range): (Token, Range<usize>)| match token {
        Token::Iri => abbreviated(&text[range.start + 1..range.end - 1]),
        _ => text[range].to_owned(),
    };
    tokens(text).map(shorten).collect()
}

/// A query for all of one document's triples.
pub fn document_query(doc: &str) -> String {
    let graph = doc.parse().map_or("?document".into(), |doc| abbreviated(vocab::graph(&doc).as_str()));
    format!("SELECT ?subject ?predicate ?object WHERE {{\n  GRAPH {graph} {{ ?subject ?predicate ?object }}\n}}\n")
}
