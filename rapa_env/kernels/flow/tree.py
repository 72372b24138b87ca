"""The basis of the network simplex: a rooted spanning tree, threaded in preorder.

Invariant: a node's subtree is the run of `size[node]` nodes along `after` from it to `last[node]`.
"""

from typing import NamedTuple

from rapa_env.basics.arrays import Array, Floats
from rapa_env.compiling.compiler import inlined


class Tree(NamedTuple):
    """Each array has one entry per node."""

    parent: Array
    size: Array
    before: Array
    after: Array
    last: Array
    flow: Floats  # on the arc between a node and its parent
    potential: Floats


@inlined
def _join(tree: Tree, first: int, second: int) -> None:
    tree.after[first] = second
    tree.before[second] = first


@inlined
def thread(tree: Tree, order: Array, count: int) -> None:
    """Fill in a tree of which only `parent` is known. `order` lists children before their parents."""
    for at in range(count):
        tree.size[order[at]] = 1
        tree.last[order[at]] = order[at]
    for at in range(count - 1):
        node = order[at]
        tree.size[tree.parent[node]] += tree.size[node]
        tree.last[tree.parent[node]] = tree.last[node]
    root = order[count - 1]
    tree.parent[root] = root
    _join(tree, root, root)
    for at in range(count - 2, -1, -1):
        node = order[at]
        _join(tree, node, tree.after[tree.parent[node]])
        _join(tree, tree.parent[node], node)


@inlined
def _pass_last_up(tree: Tree, node: int, old: int, new: int) -> None:
    while tree.last[node] == old:  # ends at the root at the latest, which is its own parent
        tree.last[node] = new
        node = tree.parent[node]


@inlined
def cut(tree: Tree, top: int) -> None:
    """Take the subtree of `top` out of the thread."""
    before = tree.before[top]
    _join(tree, before, tree.after[tree.last[top]])
    _pass_last_up(tree, tree.parent[top], tree.last[top], before)


@inlined
def graft(tree: Tree, top: int, entry: int, anchor: int, flow: float) -> None:
    """Turn the cut subtree of `top` so that `entry` is its root, and hang it from `anchor`.

    The arcs on the stem from `entry` to `top` reverse. Each stem node follows its old child in the
    new thread, with what remains of its own subtree. The sizes above `anchor` are left to the caller.
    """
    moved = tree.size[top]
    node = entry
    new_parent = anchor
    new_size = moved
    tail = old_last = tree.last[entry]
    gap_start = tree.before[entry]
    gap_end = tree.after[old_last]
    while True:
        old_parent = tree.parent[node]
        tree.parent[node] = new_parent
        tree.flow[node], flow = flow, tree.flow[node]
        tree.size[node], new_size = new_size, moved - tree.size[node]
        if node == top:
            break
        new_parent = node
        node = old_parent
        before = tree.before[node]
        _join(tree, tail, node)
        tail = gap_start
        gap_start = before
        if tree.last[node] != old_last:
            _join(tree, tail, gap_end)
            tail = old_last = tree.last[node]
            gap_end = tree.after[old_last]
    while node != anchor:
        tree.last[node] = tail
        node = tree.parent[node]
    _join(tree, tail, tree.after[anchor])
    _join(tree, anchor, entry)
    _pass_last_up(tree, anchor, anchor, tail)


@inlined
def shift_potentials(tree: Tree, top: int, shift: float, count: int) -> None:
    """Raise the subtree of `top` by `shift` against the other nodes, by walking the smaller part."""
    node = top
    steps = tree.size[top]
    if 2 * steps > count:
        node = tree.after[tree.last[top]]
        steps = count - steps
        shift = -shift
    for _ in range(steps):
        tree.potential[node] += shift
        node = tree.after[node]
