"""The readouts of an encoded state, their protection, and the counts that a run gives."""
