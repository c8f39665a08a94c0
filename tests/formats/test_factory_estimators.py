import pytest
from qdk import qre
from qdk.qre import instruction_ids
from qdk.qre.application import OpenQASMApplication
from qdk.qre.models import GateBased, Litinski19Factory, SurfaceCode
from qualtran.resource_counting import GateCounts
from qualtran.surface_code import FifteenToOne, LogicalErrorModel, QECScheme

import qtower
from validation import litinski

HIS_15_TO_1, HIS_20_TO_4, HIS_CCZ = (litinski.FACTORIES[row] for row in (0, 3, 11))


def test_qualtran_gets_what_its_own_15_to_1_gives_under_any_law():
    ours, theirs = qtower.qualtran_factory(HIS_15_TO_1.costed(his_schedules=True)), FifteenToOne(7, 3, 3)
    model = LogicalErrorModel(2e-4, QECScheme.make_beverland_et_al())
    gates = GateCounts(t=10**6, toffoli=1000)
    assert ours.n_physical_qubits() == theirs.n_physical_qubits()
    assert ours.n_cycles(gates, model) == pytest.approx(theirs.n_cycles(gates, model), rel=1e-5)
    assert ours.factory_error(gates, model) == pytest.approx(theirs.factory_error(gates, model), rel=1e-3)


def test_a_ccz_factory_serves_toffoli_gates_and_no_t_gates():
    factory = qtower.qualtran_factory(HIS_CCZ.costed(his_schedules=True))
    model = LogicalErrorModel(HIS_CCZ.p, QECScheme.make_gidney_fowler())
    assert factory.factory_error(GateCounts(toffoli=10**9), model) == pytest.approx(1e9 * HIS_CCZ.error, rel=1e-3)
    assert factory.n_cycles(GateCounts(toffoli=1000), model) == pytest.approx(1000 * HIS_CCZ.cycles, rel=1e-3)
    with pytest.raises(qtower.InputError, match="T states too"):
        factory.n_cycles(GateCounts(t=1), model)


def instructions(query, gate, error_rate):
    context = GateBased(error_rate=error_rate, gate_time=50, measurement_time=100).context()
    return [(isa[gate].space(), isa[gate].time(), isa[gate].error_rate()) for isa in query.enumerate(context)]


@pytest.mark.parametrize(("his", "gate"), [(HIS_20_TO_4, instruction_ids.T), (HIS_CCZ, instruction_ids.CCZ)])
def test_qre_gets_what_its_own_table_of_his_factories_has(his, gate):
    query = qtower.qre_factory(his.costed(his_schedules=True))
    (ours,) = instructions(query, gate, his.p)
    assert any(ours == pytest.approx(row, rel=0.01, abs=0) for row in instructions(Litinski19Factory.q(), gate, his.p))
    assert instructions(query, gate, 2 * his.p) == []


def test_qre_estimates_with_the_factory_that_meets_its_budget():
    factories = [qtower.cost("15-to-1", p=1e-4, distances=distances) for distances in ([5, 3, 3], [9, 3, 3])]
    program = OpenQASMApplication('OPENQASM 3; include "stdgates.inc"; qubit q; for int i in [1:1000] { t q; h q; }')
    query = SurfaceCode.q() * qtower.qre_factory(*factories)
    table = qre.estimate(program, GateBased(error_rate=1e-4, gate_time=50, measurement_time=100), query, max_error=1e-4)
    assert [entry.factories[instruction_ids.T].error_rate for entry in table] == [factories[1].error] * len(table) != []


def test_a_factory_and_a_bare_protocol_are_not_mixed_up():
    with pytest.raises(qtower.InputError, match="its own distances"):
        qtower.qualtran_factory(HIS_15_TO_1.costed(his_schedules=True), code_distance=9)
    with pytest.raises(qtower.InputError, match="needs a code_distance"):
        qtower.qualtran_factory("15-to-1")
    with pytest.raises(qtower.InputError, match="takes what `cost` gives"):
        qtower.qre_factory("15-to-1")
