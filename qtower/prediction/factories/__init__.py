"""What a factory on surface codes costs, from its matrices. The layer `surface` describes the factory.

walk         the kernel: a distribution over the patches' flips, taken through a list of faults
errors       that list for a schedule, and so its failure and error
costs        qubits, cycles and volume, and the result
packing      from an order of the columns to steps and patches
annealing    the search over orders and bases
scheduling   a code's schedule
search       the cheapest factories for a target error
"""
