"""Flags of the verbs that read ledgers, judgments and runs."""

from steadysample.cli.flags import option

LIFESPAN = option("--lifespan", "AGE", "How long a ledger's label stays valid, as 90d or 6mo.")
AS_OF = option("--as-of", "DAY", "Take the ledger as it stood on this day.")
RUN = option("--run", "FILE", "A ranker's results: TREC, Quepid, or a table.", repeats=True)
VALUE = option("--value", "COLUMN", "The grades. With several, each is a rater.", repeats=True)
DOCUMENT = option("--document", "COLUMN", "The document's column in a table. [detected]")
ID_MAP = option("--id-map", "FILE", "For TREC files: each query id, a tab, and the query's text.")
