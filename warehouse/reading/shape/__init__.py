"""Working out a triangle table's shape from its values, and stating it.

`frame` finds the table and its axes, `margins` what lies around it, `ages` what its ages count, `cells` what its
figures are and `future` what fills the cells not yet known. `stating` puts what they found into a `Shape`.
"""
