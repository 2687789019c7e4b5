"""Which rows to label to measure a classifier.

Every method puts each row in one of a bounded number of cells, decides from the cells' counts how
small a row's random number must be for it to be a candidate, and chooses among the candidates.
"""
