"""Rare errors: which small sets of faults give an accepted error, and how likely they are.

Only a set that passes the hard checks can matter, so nothing here waits for one. It chooses most of a set, the
*prefix*, and looks up every way to complete it. A set is *harmful* if it can be accepted with an error, and its
*order* is its number of faults.

    allowance    the limits on work and time
    kinds        events with one effect, merged and sorted so that few prefixes can be completed
    prefixes     all of the prefixes, or random ones
    completion   the table of completions, and the harmful sets that it gives
    weights      the probability of a set of kinds
    sums         the sum over the harmful sets of one order, and how far a sampled one can be trusted
    orders       that sum, listed or sampled
    series       all orders together, with an interval
    stratified   acceptance and error from that series
    distance     the fault distance and its witness
    places       where each fault is in the file
    budget       where the errors and the rejections come from
    analysis     all of these together, for `faults`
"""
