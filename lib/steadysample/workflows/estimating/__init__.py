"""The parts of the `estimate` verb: what is asked for, and where its values come from."""
