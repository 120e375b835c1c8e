"""Quadrature compression that stays accurate where the log-density has kinks.

The range of the values is bisected recursively. A piece that is narrow, relative to its distance
from the centre, the kinks and the ends, is replaced by its four-point Gauss rule. The pieces and
their rules are cached in a tree, so compressing for other kinks costs only a traversal.
"""

import math
from typing import NamedTuple

import numpy as np

from ..jit.decorators import Indices, Matrix, Vector, kernel, norefcount
from ..numerics.gauss_rule import ORDER, SCRATCH_SIZE, gauss_rule
from ..numerics.ranks import count_below

# A piece's greatest width, as a share of its distance from the centre (plus the core) or a kink.
_BESIDE_CENTRE, _BESIDE_KINK = 0.7, 2.0
CORE = 0.25  # In units of the data's width.

# The columns of `Tree.pieces`: the values that it holds, its first half (the second follows it;
# 0 until it is halved), and how many points its rule has (0 until it is made).
_START, _STOP, _HALVES, _RULE_SIZE, _FIELDS = range(5)


class Tree(NamedTuple):
    points: Vector  # Distinct and rising.
    weights: Vector
    places: Vector  # The points, or their logarithms.
    of_logs: bool
    centre: float
    core: float
    pieces: Indices  # A matrix. Row 0 only counts the rows in use, and row 1 is the whole range.
    rules: Matrix  # A row for each piece: its nodes, then their weights. Row 0 is scratch.
    pending: Indices


@kernel
def new_tree(
    points: Vector, weights: Vector, places: Vector, of_logs: bool, centre: float, core: float
) -> Tree:
    rows = 2 * points.size + 4
    pieces, rules = np.empty((rows, _FIELDS), np.int64), np.empty((rows, SCRATCH_SIZE))
    pieces[0, 0] = 1
    _add_piece(pieces, 0, points.size)
    pending = np.empty(rows, np.int64)
    return Tree(points, weights, places, of_logs, centre, core, pieces, rules, pending)


@norefcount
def _add_piece(pieces: Indices, start: int, stop: int) -> None:
    piece = pieces[pieces[0, 0]]
    piece[_START], piece[_STOP], piece[_HALVES], piece[_RULE_SIZE] = start, stop, 0, 0
    pieces[0, 0] += 1


@norefcount
def _make_rule(tree: Tree, piece: int) -> None:
    start, stop = tree.pieces[piece, _START], tree.pieces[piece, _STOP]
    places, weights, rule = tree.places[start:stop], tree.weights[start:stop], tree.rules[piece]
    scratch = tree.rules[0]
    tree.pieces[piece, _RULE_SIZE] = gauss_rule(places, weights, rule, rule[ORDER:], scratch)
    for k in range(tree.pieces[piece, _RULE_SIZE] if tree.of_logs else 0):
        rule[k] = min(max(math.exp(rule[k]), tree.points[start]), tree.points[stop - 1])


@norefcount
def compress_at(tree: Tree, kink: float, other_kink: float, points: Vector, weights: Vector) -> int:
    """Write the compressed points and weights, and return how many. An absent kink is inf."""
    pieces, places, pending, rules = tree.pieces, tree.places, tree.pending, tree.rules
    pending[0], waiting, count = 1, 1, 0
    while waiting:
        waiting -= 1
        piece = pending[waiting]
        start, stop = pieces[piece, _START], pieces[piece, _STOP]
        if stop - start <= ORDER or places[start] == places[stop - 1]:
            for i in range(start, stop):
                points[count], weights[count] = tree.points[i], tree.weights[i]
                count += 1
            continue
        low, high = places[start], places[stop - 1]
        off_centre = max(low - tree.centre, tree.centre - high, 0.0) + tree.core
        off_kink = min(max(low - kink, kink - high), max(low - other_kink, other_kink - high))
        off_kink = min(off_kink, low - places[0], places[-1] - high)  # A support may end there.
        if high - low <= min(_BESIDE_CENTRE * off_centre, _BESIDE_KINK * off_kink):
            if not pieces[piece, _RULE_SIZE]:
                _make_rule(tree, piece)
            for k in range(pieces[piece, _RULE_SIZE]):
                points[count], weights[count] = rules[piece, k], rules[piece, ORDER + k]
                count += 1
            continue
        if not pieces[piece, _HALVES]:
            cut = start + max(count_below(places[start:stop], 0.5 * low + 0.5 * high), 1)
            pieces[piece, _HALVES] = pieces[0, 0]
            _add_piece(pieces, start, cut)
            _add_piece(pieces, cut, stop)
        pending[waiting], pending[waiting + 1] = pieces[piece, _HALVES] + 1, pieces[piece, _HALVES]
        waiting += 2
    return count


@kernel
def compress_around_kink(
    points: Vector, weights: Vector, centre: float, core: float, kink: float
) -> tuple[Vector, Vector]:
    """The compressed points and weights of rising points, for one kink or none (inf)."""
    tree = new_tree(points, weights, points, False, centre, core)
    nodes, shares = np.empty(points.size), np.empty(points.size)
    count = compress_at(tree, kink, math.inf, nodes, shares)
    return nodes[:count], shares[:count]
