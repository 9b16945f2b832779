"""The one walk of a call graph: depth first, without recursion, in linear time.

`callees` is asked once about each function that the roots reach. Its answer is read lazily: by
the time the next callee is taken from it, the walk is done with the previous one, unless that call
closes a recursion. So `callees` may be a generator that needs one callee's result to find the next.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def callees_first(
    roots: Iterable[_Node], callees: Callable[[_Node], Iterable[_Node]]
) -> Iterator[_Node]:
    """Yield each function after its callees. A call of one not yet yielded closes a recursion."""
    return (function for function, _ in _walk(roots, callees))


def components(
    roots: Iterable[_Node], callees: Callable[[_Node], Iterable[_Node]]
) -> Iterator[list[_Node]]:
    """Yield the strongly connected components, each after those that it calls.

    A component is a largest group of functions that all reach each other, so a function outside
    any recursion is alone in its own. Members come in the order in which the walk entered them.
    """
    return (component for _, component in _walk(roots, callees) if component)


def _walk(
    roots: Iterable[_Node], callees: Callable[[_Node], Iterable[_Node]]
) -> Iterator[tuple[_Node, list[_Node]]]:
    """Yield each function as the walk leaves it, with the component that this completes, if any.

    This is Gabow's path-based algorithm. `waiting` holds the functions whose components are not
    complete, and `starts` the places in it at which a component may still begin.
    """
    waiting: list[_Node] = []
    starts: list[int] = []
    places: dict[_Node, int | None] = {}  # In `waiting`, or None once a function has left it.
    path: list[tuple[int | None, Iterator[_Node]]] = [(None, iter(roots))]
    while path:
        place, remaining = path[-1]
        for callee in remaining:
            if callee not in places:
                places[callee] = len(waiting)
                starts.append(len(waiting))
                path.append((len(waiting), iter(callees(callee))))
                waiting.append(callee)
                break
            # A call of a waiting function puts all that were entered since into its component.
            while (earlier := places[callee]) is not None and starts[-1] > earlier:
                starts.pop()
        else:
            path.pop()
            if place is None:
                return
            function, component = waiting[place], []
            if starts[-1] == place:
                component = waiting[starts.pop() :]
                del waiting[place:]
                places.update(dict.fromkeys(component))
            yield function, component
