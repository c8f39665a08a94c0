"""The shear walk, which shortens a level-3 code and keeps its outputs and its distance.

Take the columns of G as *points* of F_2^m. What the T layer does, up to Clifford gates, is fixed by the sums over the
points of the monomials of degree 1, 2 and 3. A *shear* adds one vector, the *shift*, to some of the points so that
none of those sums changes. Two points that come to be equal cancel. Point 0 is the origin, which is no input of the
code but may be moved like one.

Read the files in this order: `points`, `span`, `light_sets`, `shears`, `uphill`, `walk`.
"""
