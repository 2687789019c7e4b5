"""Reading tables; the sample store, the label ledger and exchange formats."""
