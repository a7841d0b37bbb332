"""Uses a Muster agent's SPARQL endpoint through rdflib. Arguments: the URL, and the file that holds the token."""

import sys
from pathlib import Path
from urllib.error import HTTPError

from rdflib import Graph, Literal, URIRef
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore

FIELD = URIRef("http://example.org/field")
BRIDGE, SAYS = URIRef("urn:bridge"), URIRef("urn:says")


def main() -> None:
    url, token = sys.argv[1], Path(sys.argv[2]).read_text()
    closed, passing = Literal('Bron är "stängd"\n', lang="sv"), Literal(3.5)
    try:
        Graph(SPARQLUpdateStore(url, url), FIELD).add((BRIDGE, SAYS, closed))
        sys.exit("an update was accepted without the token")
    except HTTPError as refusal:
        assert refusal.code == 401

    field = Graph(SPARQLUpdateStore(url, url, auth=("anyone", token)), FIELD)
    field.add((BRIDGE, SAYS, closed))
    field.add((BRIDGE, SAYS, passing))
    assert set(field.objects(BRIDGE, SAYS)) == {closed, passing}
    field.remove((BRIDGE, SAYS, passing))

    for method in ["GET", "POST", "POST_FORM"]:
        for result_format in ["xml", "json"]:
            guest = Graph(SPARQLStore(url, method=method, returnFormat=result_format), FIELD)
            assert list(guest) == [(BRIDGE, SAYS, closed)], (method, result_format)
            assert guest.query("ASK { <urn:bridge> ?p ?o }").askAnswer
    everything = SPARQLStore(url, returnFormat="application/rdf+xml").query("CONSTRUCT WHERE { ?s ?p ?o }").graph
    assert (BRIDGE, SAYS, closed) in everything
    assert (None, None, Literal("secret")) not in everything


if __name__ == "__main__":
    main()
