//! SPARQL's functions on point clouds. Their values are [`muster_data::CloudValue`]s, which name points and hold none.

mod functions;
mod points;

pub(crate) use functions::with_functions;
