"""What the bits of a program are in accepted shots, where every check reads 0.

A step that runs only while the checks read 0 may as well run always. Up to the first step that this changes, the two
programs are the same, and at that step the results already make a check fire in both. So they accept the same shots,
and agree in those.
"""

from dataclasses import dataclass, field

from qtower.formats.circuits.bits import AllOf, Bit, Term, all_of


def _rank(term: Term) -> tuple[bool, int]:
    return isinstance(term, AllOf), hash(term)


def latest_result(bit: Bit, known: dict[Term, int]) -> int:
    """The last measurement on which a bit depends, or -1. `known` remembers it for each AND."""
    for term in bit.terms.difference(known):
        known[term] = max(latest_result(factor, known) for factor in term.bits) if isinstance(term, AllOf) else term
    return max((known[term] for term in bit.terms), default=-1)


@dataclass
class Acceptance:
    _zeros: dict[Term, Bit] = field(default_factory=dict)  # bits that are 0, each under its highest term
    _products: dict[AllOf, Bit] = field(default_factory=dict)

    def _remainder(self, bit: Bit) -> Bit:
        while bit.terms and (highest := max(bit.terms, key=_rank)) in self._zeros:
            bit ^= self._zeros[highest]
        return bit

    def add_check(self, check: Bit) -> None:
        for factor in (~check).factors:
            zero = self._remainder(~factor)
            if zero.terms:
                self._zeros[max(zero.terms, key=_rank)] = zero

    def simplified(self, bit: Bit) -> Bit:
        """The same bit in accepted shots, with each factor that the checks decide taken out of its ANDs."""
        total = Bit(frozenset(term for term in bit.terms if not isinstance(term, AllOf)), bit.constant)
        for term in bit.terms - total.terms:
            assert isinstance(term, AllOf)
            if term not in self._products:
                self._products[term] = all_of(map(self.decided, term.bits))
            total ^= self._products[term]
        return total

    def decided(self, bit: Bit) -> Bit:
        """As `simplified`, but a constant if the checks decide the whole bit."""
        bit = self.simplified(bit)
        remainder = self._remainder(bit)
        return bit if remainder.terms else remainder
