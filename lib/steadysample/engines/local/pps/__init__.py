"""VarOpt and EB-PPS draws, on Arrow tables."""
