"""The label ledger: a folder of immutable parts, one for each `labels add`."""

from steadysample.io.ledger.appending import Appended, append
from steadysample.io.ledger.parts import Ledger, open_ledger
from steadysample.io.ledger.records import Labels, key_names

__all__ = ["Appended", "Labels", "Ledger", "append", "key_names", "open_ledger"]
