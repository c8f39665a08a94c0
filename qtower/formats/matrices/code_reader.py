"""Deciding what code some matrices describe. The decision goes into the code's notes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qtower.algebra import gf2
from qtower.algebra.bases import dual_basis
from qtower.algebra.gf2 import Array, Sparse
from qtower.algebra.orthogonality import odd_overlap
from qtower.codes import surgery
from qtower.codes.code import CSSCode, with_notes, with_warnings
from qtower.codes.divisibility import Basis, Candidate, self_dual_candidate
from qtower.formats.matrices import doubts
from qtower.formats.matrices.files import read_one
from qtower.formats.matrices.sheet import Layout, Role, Sheet
from qtower.formats.matrices.symplectic import css_sheets, halves, nonzero_rows
from qtower.support.errors import InputError, listing, require_range
from qtower.support.limits import require_at_most

MAX_READ_ROWS = 20_000  # finding t compares every pair of rows
_SELF_DUAL = "the stabilizers of a weakly self-dual CSS code"

Roles = dict[Role, Sheet]


class _Rows(NamedTuple):
    matrix: Sparse
    labels: list[str]  # each row as the user knows it


def _independent(sheet: Sheet, prefix: str = "", rows: Array | None = None) -> _Rows:
    """The rows (of those given) that are no sum of earlier ones, and their labels."""
    rows = np.arange(sheet.matrix.shape[0]) if rows is None else rows
    rows = rows[gf2.independent(sheet.matrix[rows])]
    return _Rows(sheet.matrix[rows], [sheet.label(row, prefix) for row in rows.tolist()])


def _same_span(a: Sheet, b: Sheet) -> bool:
    return a.matrix.shape[1] == b.matrix.shape[1] and gf2.spans(a.matrix, b.matrix) and gf2.spans(b.matrix, a.matrix)


def _require_commuting(x: Sheet, x_prefix: str, z: Sheet, name: str) -> None:
    rows, others = gf2.overlaps(x.matrix, z.matrix).nonzero()
    if len(rows):
        pair = f"{x.label(int(rows[0]), x_prefix)} and {z.label(int(others[0]), 'Hz ')}"
        raise InputError(f"{name}: the checks do not commute: {pair} have an odd overlap")


def _candidate(name: str, logicals: _Rows, stabilizers: _Rows, basis: Basis) -> Candidate:
    is_new = gf2.independent(gf2.stack(stabilizers.matrix, logicals.matrix))
    if not is_new.all():
        label = logicals.labels[int(is_new.argmin()) - len(stabilizers.labels)]
        raise InputError(f"{name}: {label} is not a new logical: it is a sum of stabilizers and earlier logicals")
    code = CSSCode(logicals=logicals.matrix, stabilizers=stabilizers.matrix, name=name)
    return Candidate(code._copy(chosen_basis=basis == Basis.FREE), basis, logicals.labels + stabilizers.labels)


def _from_checks(hx: Sheet, hz: Sheet | None, logicals: Sheet | None, name: str) -> tuple[Candidate, str]:
    stabilizers = _independent(hx, "Hx ")
    for other, what in ((hz, "Hz"), (logicals, "the logicals")):
        if other is not None and other.matrix.shape[1] != hx.matrix.shape[1]:
            raise InputError(f"{name}: Hx has {hx.matrix.shape[1]} columns and {what} {other.matrix.shape[1]}")
    if hz is not None:
        _require_commuting(hx, "Hx ", hz, name)
    if logicals is None:
        assert hz is not None
        if _same_span(hx, hz):
            candidate = self_dual_candidate(stabilizers.matrix, name, stabilizers.labels)
            return candidate, "Hx and Hz of a weakly self-dual code"
        found = gf2.basis(gf2.kernel(hz.matrix), stabilizers.matrix)
        labels = [f"logical {j + 1}" for j in range(found.shape[0])]
        return _candidate(name, _Rows(found, labels), stabilizers, Basis.FREE), "Hx and Hz"
    labels = [logicals.label(row, "logical ") for row in range(logicals.matrix.shape[0])]
    candidate = _candidate(name, _Rows(logicals.matrix, labels), stabilizers, Basis.FIXED)
    if hz is not None:
        _require_commuting(logicals, "logical ", hz, name)
        k = candidate.code.n - stabilizers.matrix.shape[0] - gf2.rank(hz.matrix)
        if k != candidate.code.k:
            raise InputError(f"{name}: Hx and Hz leave {k} logical qubits, but {candidate.code.k} logicals are given")
    return candidate, "X stabilizers, with the logicals given"


def _from_weights(sheet: Sheet, name: str) -> Candidate:
    """Odd rows are logicals. Rows that are sums of others must not change the reading, whatever their weight."""
    matrix = sheet.matrix
    odd = gf2.weights(matrix) % 2 == 1
    logical_rows = np.flatnonzero(odd)
    clear = np.flatnonzero(~odd & (gf2.weights(gf2.overlaps(matrix, matrix[logical_rows])) == 0))
    order = np.concatenate([clear, logical_rows, np.setdiff1d(np.flatnonzero(~odd), clear)])
    kept = order[gf2.independent(matrix[order])]
    kept = np.concatenate([kept[odd[kept]], kept[~odd[kept]]])
    pair = odd_overlap(matrix[kept])
    if pair is not None:
        rows = listing(sheet.label(row) for row in sorted(kept[list(pair)].tolist()))
        raise InputError(
            f"{name}: {rows} are not orthogonal (their overlap is odd), so the odd rows cannot be read as the "
            "logicals of G. If the first K rows are logicals in another basis, say -k K; if this is Hx, give --hz"
        )
    return _candidate(
        name, _independent(sheet, rows=kept[odd[kept]]), _independent(sheet, rows=kept[~odd[kept]]), Basis.GIVEN
    )


def _assign(sheets: list[Sheet], name: str) -> tuple[Roles, list[str]]:
    """Give unlabelled matrices the free roles, first Hx (or G) and then Hz. A label passed over gets a warning."""
    roles: Roles = {}
    warnings = []
    for sheet in sorted(sheets, key=lambda sheet: sheet.role in (Role.UNKNOWN, Role.STABILIZERS)):
        require_at_most(f"rows in {name}", sheet.matrix.shape[0], MAX_READ_ROWS, "keep a large code as qtower JSON")
        role = sheet.role
        if role == Role.UNKNOWN and Role.HX in roles and Role.HZ not in roles:
            role = Role.HZ
            if sheet.title:
                warnings.append(
                    f"the matrix under {sheet.title[:40]!r} was read as Hz; label the matrices Hx, Hz and Lx"
                )
        elif role in (Role.UNKNOWN, Role.STABILIZERS):
            role = Role.HX
        if role in roles:
            raise InputError(f"{name} gives more matrices than one each of Hx, Hz and the logicals")
        roles[role] = sheet
    if Role.HX not in roles:
        raise InputError(f"{name} holds no X stabilizers")
    return roles, warnings


def _decide(roles: Roles, name: str, k: int | None, puncture: Sequence[int]) -> tuple[Candidate, str]:
    main, alone = roles[Role.HX], not roles.keys() & {Role.HZ, Role.LX}
    if k is not None and (not alone or puncture):
        raise InputError("-k reads one matrix as G, so it cannot go with Hz, logicals or --puncture")
    if puncture:
        is_self_dual = _same_span(main, roles.get(Role.HZ, main)) and not gf2.overlaps(main.matrix, main.matrix).nnz
        if Role.LX in roles or not is_self_dual:
            raise InputError(
                f"--puncture applies to the stabilizers of a weakly self-dual code, and {name} is not that"
            )
        candidate = self_dual_candidate(surgery.puncture(main.matrix, puncture), f"{name} punctured")
        return (candidate, f"the stabilizers of a weakly self-dual code, punctured at qubit {listing(puncture)}")
    if not alone:
        return _from_checks(main, roles.get(Role.HZ), roles.get(Role.LX), name)
    if k is not None:
        rows = np.arange(main.matrix.shape[0])
        require_range("-k", k, 1, len(rows))
        first = _Rows(main.matrix[:k], [main.label(row) for row in range(k)])
        candidate = _candidate(name, first, _independent(main, rows=rows[k:]), Basis.GIVEN)
        return candidate, f"G, with its first {k} rows as logicals"
    if (gf2.weights(main.matrix) % 2).any():
        return _from_weights(main, name), "G, with its odd-weight rows as logicals"
    stabilizers, labels = _independent(main)
    return self_dual_candidate(stabilizers, name, labels), _SELF_DUAL


def _with_own_basis(code: CSSCode, shown: Sheet | None, lz: Sheet | None) -> CSSCode:
    """The code, remembering the basis that an object's X logicals or a file's Z logicals give it."""
    if shown is not None:
        given = shown.matrix
        is_basis = given.shape == code.logicals.shape and gf2.spans(code.matrix, given)
        if not is_basis or gf2.rank(gf2.stack(given, code.stabilizers)) < code.matrix.shape[0]:
            raise InputError(f"{code.name}: its X logicals are not a basis of the {code.k} that its checks leave")
        return code._copy(given_logicals=given, chosen_basis=False)
    if lz is None:
        return code
    dual = None
    if lz.matrix.shape == code.logicals.shape and not gf2.overlaps(code.stabilizers, lz.matrix).nnz:
        dual = dual_basis(code.logicals, lz.matrix)
    if dual is None or not (code.chosen_basis or gf2.equal(dual, code.logicals)):
        return with_warnings(code, "Lz was not used: it is no basis of Z logicals that pairs with the X logicals")
    return code._copy(given_logicals=dual, chosen_basis=False) if code.chosen_basis else code


def _split_symplectic(sheet: Sheet, name: str) -> list[Sheet]:
    """The X and Z parts of the stabilizers or logicals in a matrix [X|Z]."""
    rows, columns = sheet.matrix.shape
    if columns % 2 or sheet.indexed:
        raise InputError(f"--symplectic needs a matrix [X|Z] with an even number of columns, and {name} is not one")
    x, z = halves(sheet.matrix)
    numbers = sheet.lines or range(1, rows + 1)
    if sheet.role not in (Role.LX, Role.LZ):
        return css_sheets(x, z, numbers, f"{name}, read as [X|Z],", "line" if sheet.lines else "row")
    if ((gf2.weights(x) > 0) & (gf2.weights(z) > 0)).any():
        raise InputError(f"{name}, read as [X|Z]: a logical must be all X or all Z")
    return [nonzero_rows(part, role, numbers) for part, role in ((x, Role.LX), (z, Role.LZ)) if part.nnz]


def _with_options(sheets: list[Sheet], name: str, hz: object, logicals: object, layout: Layout) -> list[Sheet]:
    """The file's matrices and those of the options, equally wide where a matrix leaves its width open."""
    has_logicals = logicals is not None or any(sheet.role == Role.LX and not sheet.is_display_basis for sheet in sheets)
    if hz is not None or has_logicals:  # Pauli strings with no Z among them then say nothing of Hz
        sheets = [sheet for sheet in sheets if sheet.role != Role.HZ or sheet.matrix.shape[0]]
    if hz is not None:
        sheets = [*sheets, read_one(hz, "--hz", Role.HZ, layout)]
    are_ones = isinstance(logicals, str) and logicals == "ones"
    if logicals is not None:
        sheets = [sheet for sheet in sheets if sheet.role not in (Role.LX, Role.LZ)]
        if not are_ones:
            sheets.append(read_one(logicals, "--logicals", Role.LX, layout))
    if layout.one_based and not any(sheet.indexed for sheet in sheets):
        raise InputError(f"--one-based applies to lists of qubits, as in X1 X3 or with --supports, and {name} has none")
    width = max((sheet.matrix.shape[1] for sheet in sheets), default=1)
    if are_ones:
        sheets.append(Sheet(gf2.sparse(np.ones((1, width))), Role.LX))
    return [
        replace(sheet, matrix=gf2.from_pointers(sheet.matrix.indptr, sheet.matrix.indices, width))
        if sheet.indexed
        else sheet
        for sheet in sheets
    ]


def is_guessed_self_dual(code: CSSCode) -> bool:
    """Whether a code's stabilizers came alone, so that they might as well have been X stabilizers only."""
    return any(note.endswith(_SELF_DUAL) for note in code.notes)


def interpret(
    sheets: list[Sheet], name: str, k: int | None, hz: object, logicals: object, puncture: Sequence[int], layout: Layout
) -> Candidate:
    shape = "a {} by {} matrix".format(*sheets[0].matrix.shape)
    has_bars = all(sheet.halved and sheet.role not in (Role.HX, Role.HZ) for sheet in sheets)
    is_one_set = sum(sheet.role not in (Role.LX, Role.LZ) for sheet in sheets) == 1
    is_symplectic = layout.symplectic or (has_bars and is_one_set and k is None and hz is None)
    if is_symplectic and not is_one_set:
        raise InputError(f"--symplectic reads one matrix of stabilizers as [X|Z], and {name} holds more")
    warnings = [warning for sheet in sheets for warning in sheet.warnings]
    notes, stated = [note for sheet in sheets for note in sheet.notes], sheets[0].outputs
    if stated is not None and k not in (None, stated):
        warnings.append(f"the file says that its first {stated} rows are the logicals, and -k {k} was used instead")
    if k is None and hz is None and logicals is None and not puncture:
        k = stated
    sheets = [replace(sheet, warnings=()) for sheet in sheets]
    if is_symplectic:
        sheets = [part for sheet in sheets for part in _split_symplectic(sheet, name)]
    if len(sheets) == 1 and k is None and hz is None and logicals is None:
        warnings += doubts.about_matrix(sheets[0])
    if len(sheets) == 1:
        sheets = [replace(sheets[0], role=Role.HX)]
    sheets = _with_options(sheets, name, hz, logicals, layout)
    shown = next((sheet for sheet in sheets if sheet.is_display_basis), None)
    roles, unsure = _assign([sheet for sheet in sheets if sheet is not shown], name)
    warnings += [*unsure, *(warning for sheet in sheets for warning in sheet.warnings)]
    shape = f"{shape} [X|Z]" if is_symplectic else "a {} by {} matrix".format(*roles[Role.HX].matrix.shape)
    try:
        candidate, how = _decide(roles, name, k, puncture)
    except InputError as error:
        raise type(error)("; ".join([f"{error} (read as {shape})", *warnings])) from None
    code = with_notes(candidate.code, f"read {shape} as {how}", *notes)
    if not puncture:
        code = _with_own_basis(code, shown, roles.get(Role.LZ))
    warnings += doubts.about_code(code, None if puncture else roles.get(Role.HZ), roles[Role.HX].indexed)
    return replace(candidate, code=with_warnings(code, *warnings))
