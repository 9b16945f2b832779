from hypothesis import given, seed
from hypothesis import strategies as st

from testbed.analysis.call_graph import callees_first, components

FUNCTIONS = st.integers(0, 9)
GRAPHS = st.lists(st.lists(FUNCTIONS, max_size=3), min_size=10, max_size=10)
ROOTS = st.lists(FUNCTIONS, min_size=1, max_size=3)


def reached(graph, roots):
    found = set(roots)
    for _ in graph:
        found |= {callee for function in found for callee in graph[function]}
    return found


@seed(1)
@given(GRAPHS, ROOTS)
def test_the_order_is_that_of_a_recursive_walk(graph, roots):
    entered, left = set(), []

    def visit(functions):
        for function in functions:
            if function not in entered:
                entered.add(function)
                visit(graph[function])
                left.append(function)

    visit(roots)
    assert list(callees_first(roots, graph.__getitem__)) == left


@seed(2)
@given(GRAPHS, ROOTS)
def test_a_component_holds_the_functions_that_reach_each_other_and_follows_its_callees(
    graph, roots
):
    done = []
    for component in components(roots, graph.__getitem__):
        below = reached(graph, component[:1])
        assert set(component) == {each for each in below if component[0] in reached(graph, [each])}
        done += component
        assert below <= set(done)
    assert sorted(done) == sorted(reached(graph, roots))


@seed(3)
@given(GRAPHS, ROOTS)
def test_a_generator_resumes_once_its_callee_is_done_or_closes_a_recursion(graph, roots):
    asked, path, done = [], [], []

    def callees(function):
        asked.append(function)
        path.append(function)
        for callee in graph[function]:
            yield callee
            assert callee in done or callee in path
        assert path.pop() == function

    for function in callees_first(roots, callees):
        done += [function]
    assert sorted(asked) == sorted(reached(graph, roots))


def test_a_recursion_may_be_longer_than_pythons_own_stack():
    count = 50_000
    assert list(components([0], lambda each: [0, (each + 1) % count])) == [list(range(count))]
