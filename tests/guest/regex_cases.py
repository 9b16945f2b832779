"""Draws regular expressions, and finds their matches by trying every way.

The host's regexec cannot judge the hard ones: with a back-reference, an anchor in the middle or
a repeated part that can be empty, glibc too misses matches, or never returns.
"""

import random
import re
from collections.abc import Iterator
from dataclasses import dataclass

Span = tuple[int, int]
State = tuple[int, tuple[Span, ...]]
"""A position in the text, and what each group has matched."""

UNSET = (-1, -1)
CHARACTERS = ("a", "a", "b", "b", "c", ".", "[ab]", "[^a]", "[a-c]", "~")
REPEATS = ((0, None), (0, None), (1, None), (0, 1), (2, 2), (0, 2), (1, 3), (2, None))


@dataclass(frozen=True)
class Node:
    kind: str
    parts: tuple["Node", ...] = ()
    text: str = ""
    group: int = 0
    least: int = 1
    most: int | None = 1

    def can_be_empty(self) -> bool:
        empty = [part.can_be_empty() for part in self.parts]
        if self.kind == "choice":
            return any(empty)
        return self.kind != "character" and (self.least == 0 or all(empty))

    def written(self, extended: bool) -> str:
        parts = [part.written(extended) for part in self.parts]
        mark = "" if extended else "\\"
        if self.kind == "group":
            return f"{mark}({parts[0]}{mark})"
        if self.kind == "repeat":
            signs = {(0, None): "*", (1, None): f"{mark}+", (0, 1): f"{mark}?"}
            interval = f"{mark}{{{self.least},{self.most or ''}{mark}}}"
            return parts[0] + signs.get((self.least, self.most), interval)
        return self.text + (f"{mark}|" if self.kind == "choice" else "").join(parts)


class Case:
    """A pattern, its flags and a text, as libc/match.c reads them."""

    def __init__(self, chance: random.Random, hard: bool) -> None:
        self.chance, self.hard = chance, hard
        self.flags = "".join(flag for flag in "insbe" if chance.random() < 0.15)
        self.extended = chance.random() < 0.7
        self.groups = 0
        self.closed: list[int] = []
        self.tree = self._choice(3)
        if self.tree.kind == "sequence":
            first, last = ([Node("anchor", text=sign)] * (chance.random() < 0.2) for sign in "^$")
            self.tree = Node("sequence", (*first, self.tree, *last)) if not hard else self.tree
        self.text = "".join(chance.choices("aaaabbbcA~", k=chance.randrange(8 if hard else 14)))

    def __str__(self) -> str:
        return f"{'E' * self.extended}{self.flags};{self.tree.written(self.extended)};{self.text}"

    def _choice(self, depth: int) -> Node:
        parts = []
        earlier, closed = self.closed, list(self.closed)
        # A reference to a group of another alternative could never match.
        for _ in range(self.chance.choice((1, 1, 1, 2, 2, 3))):
            self.closed = list(earlier)
            parts.append(Node("sequence", tuple(self._items(depth))))
            closed += self.closed[len(earlier) :]
        self.closed = closed
        return Node("choice", tuple(parts)) if len(parts) > 1 else parts[0]

    def _items(self, depth: int) -> Iterator[Node]:
        for _ in range(self.chance.choice((1, 1, 2, 2, 3))):
            # In a basic expression, ^ and $ in the middle are plain characters.
            if self.hard and self.extended and self.chance.random() < 0.1:
                yield Node("anchor", text=self.chance.choice(("^", "$", r"\b", r"\<", r"\>")))
                continue
            item = self._atom(depth)
            if self.chance.random() < 0.4 and (self.hard or not item.can_be_empty()):
                least, most = self.chance.choice(REPEATS)
                item = Node("repeat", (item,), least=least, most=most)
            yield item

    def _atom(self, depth: int) -> Node:
        if depth and self.groups < 5 and self.chance.random() < 0.4:
            self.groups = group = self.groups + 1
            body = self._choice(depth - 1)
            self.closed.append(group)
            return Node("group", (body,), group=group)
        if self.hard and self.closed and self.chance.random() < 0.3:
            group = self.chance.choice(self.closed)
            return Node("reference", text=f"\\{group}", group=group)
        return Node("character", text=self.chance.choice(CHARACTERS))

    def right_answers(self) -> set[str]:
        """Return the leftmost longest match, with each way in which the groups can share it."""
        for start in range(len(self.text) + 1):
            if ends := self._after(self.tree, {(start, (UNSET,) * self.groups)}):
                longest = max(end for end, _ in ends)
                return {
                    "match" if "s" in self.flags else "".join(f"({a},{b})" for a, b in spans)
                    for spans in (((start, end), *groups) for end, groups in ends if end == longest)
                }
        return {"none"}

    def _after(self, node: Node, states: set[State]) -> set[State]:
        if node.kind == "sequence":
            for part in node.parts:
                states = self._after(part, states)
            return states
        if node.kind == "choice":
            return {state for part in node.parts for state in self._after(part, states)}
        if node.kind == "repeat":
            return self._after_repeat(node, states)
        if node.kind == "group":
            return {
                (end, (*groups[: node.group - 1], (state[0], end), *groups[node.group :]))
                for state in states
                for end, groups in self._after(node.parts[0], {state})
            }
        ends = ((self._end_of_leaf(node, *state), state[1]) for state in states)
        return {(end, groups) for end, groups in ends if end is not None}

    def _after_repeat(self, node: Node, states: set[State]) -> set[State]:
        for _ in range(node.least):
            states = self._after(node.parts[0], states)
        reached, rounds = set(states), node.least
        while states and rounds != node.most:
            steps = [(old, new) for old in states for new in self._after(node.parts[0], {old})]
            reached |= {new for _, new in steps}
            # An empty round ends an endless repeat.
            states = {new for old, new in steps if node.most or new[0] > old[0]}
            rounds += 1
        return reached

    def _end_of_leaf(self, node: Node, at: int, groups: tuple[Span, ...]) -> int | None:
        text = self.text.lower() if "i" in self.flags else self.text
        lines = "n" in self.flags
        if node.kind == "reference":
            start, end = groups[node.group - 1]
            return at + end - start if start >= 0 and text.startswith(text[start:end], at) else None
        before, after = text[:at][-1:], text[at : at + 1]
        if node.kind == "character":
            excluded = lines and after == "~" and node.text != "~"
            return at + 1 if re.fullmatch(node.text, after) and not excluded else None
        holds = {
            "^": (lines and before == "~") or (not before and "b" not in self.flags),
            "$": (lines and after == "~") or (not after and "e" not in self.flags),
            r"\b": before.isalpha() != after.isalpha(),
            r"\<": after.isalpha() and not before.isalpha(),
            r"\>": before.isalpha() and not after.isalpha(),
        }
        return at if holds[node.text] else None


def draw_cases(seed: int, count: int, hard: bool) -> list[Case]:
    chance = random.Random(seed)
    return [Case(chance, hard) for _ in range(count)]
