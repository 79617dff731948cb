"""The mixed-model equations of two crossed groups, solved at a cost that is linear in the larger one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from analysis.errors import NotEstimable

MOST_EACH, MOST_EFFECTS, MOST_PAIRS = 64, 2500, 20_000_000
"""The most effects for a member, for the smaller group, and for the product of the two groups' numbers.

Together they keep a fit within about a minute and a gigabyte.
"""
FLOOR = 1e-9
"""Added to each variance, so that the likelihood's slope can still be found where a variance is zero."""


class Term(NamedTuple):
    """Random effects, one for each of the columns."""

    columns: np.ndarray
    correlated: bool = False
    """Whether they have a free covariance, as (1 + x | g), or are independent with one variance.

    Independent, a column of ones is (1 | g), and a factor's dummies are (1 | g:factor).
    """


class Group(NamedTuple):
    """Participants or items. `members` has a code from 0 for each row."""

    members: np.ndarray
    terms: Sequence[Term]


class Effects:
    """A group's effects, on as few columns as span its terms. Their covariance is linear in `variances`."""

    def __init__(self, group: Group) -> None:
        self.members = np.asarray(group.members, np.intp)
        self.count = int(self.members.max()) + 1
        columns = np.column_stack([np.empty((len(self.members), 0)), *(term.columns for term in group.terms)])
        gram = columns.T @ columns / len(columns)
        kept, left = [], gram.copy()
        for one in np.argsort(np.count_nonzero(columns, axis=0), kind="stable"):  # the sparsest are cheapest
            if left[one, one] > 1e-10 * gram[one, one]:
                kept.append(one)
                left -= np.outer(left[one], left[one] / left[one, one])
        sizes = np.sqrt(np.diag(gram)[kept])
        self.columns, self.rank = columns[:, kept] / sizes, len(kept)
        self.size = self.count * self.rank
        self.reduce = np.linalg.solve(
            gram[kept][:, kept] / np.outer(sizes, sizes), gram[kept] / sizes[:, None]
        )
        self.edges = np.cumsum([0, *(term.columns.shape[1] for term in group.terms)])
        self.bases = [symmetric_basis(t.columns.shape[1] if t.correlated else 1) for t in group.terms]
        shapes = [np.zeros((0, *gram.shape))]
        for basis, first, last in zip(self.bases, self.edges, self.edges[1:], strict=False):
            own, shape = gram[first:last, first:last], np.zeros((len(basis), *gram.shape))
            if len(basis) == 1:
                shape[0, first:last, first:last] = np.eye(len(own)) / (np.trace(own) or np.inf)
            else:  # on uncorrelated columns of one size, whatever the units
                sizes = np.sqrt(np.where(np.diag(own) > 0, np.diag(own), np.inf))
                values, vectors = np.linalg.eigh(own / np.outer(sizes, sizes))
                whiten = vectors / np.sqrt(np.where(values > 1e-10, values, np.inf)) / sizes[:, None]
                shape[:, first:last, first:last] = whiten @ basis @ whiten.T
            shapes.append(shape)
        self.full_shapes = np.concatenate(shapes)
        """What each variance adds to the covariance of the terms' own columns."""
        self.shapes = self.reduce @ self.full_shapes @ self.reduce.T

    def root(self, variances: np.ndarray) -> np.ndarray:
        """The matrix that turns a member's independent standard scores into effects."""
        values, vectors = np.linalg.eigh(self.shapes.T @ variances)
        return vectors * np.sqrt(np.maximum(values, 0) + FLOOR)


def symmetric_basis(size: int) -> np.ndarray:
    """An orthonormal basis of the symmetric matrices."""
    eye = np.eye(size)
    halves = [np.outer(eye[i], eye[j]) for i in range(size) for j in range(i + 1)]
    return np.array([(half + half.T) / np.linalg.norm(half + half.T) for half in halves])


class DesignMatrix:
    """The columns of the larger group, and of the rest: the smaller group, and then the fixed effects."""

    def __init__(self, large: Effects, small: Effects, fixed: np.ndarray, rows: np.ndarray) -> None:
        self.large, self.small, self.rest = large, small, small.size + fixed.shape[1]
        each = max(large.rank, small.rank)
        if each > MOST_EACH or self.rest > MOST_EFFECTS or self.rest * large.size > MOST_PAIRS:
            raise NotEstimable("there are too many participants, items and conditions for one mixed model.")
        (within, ours), (other, theirs) = _packed(large.columns[rows]), _packed(small.columns[rows])
        places, values = _packed(fixed)
        own = within + large.rank * large.members[rows, None]
        rest = np.hstack([other + small.rank * small.members[rows, None], places + small.size])
        theirs = np.hstack([theirs, values])
        self.matrix = _by_row(np.hstack([own, rest + large.size]), np.hstack([ours, theirs]), len(self))
        self.transposed = self.matrix.T
        # Times the rows' weights, each gives a block of the cross-products.
        self.blocks = [
            _by_row(a[:, :, None] * width + b[:, None], x[:, :, None] * y[:, None], height * width).T
            for a, x, height, b, y, width in [
                (own, ours, large.size, within, ours, large.rank),
                (own, ours, large.size, rest, theirs, self.rest),
                (rest, theirs, self.rest, rest, theirs, self.rest),
            ]
        ]
        self.readers = [block.T for block in self.blocks]

    def __len__(self) -> int:
        return self.large.size + self.rest

    def products(self, weights: np.ndarray) -> "Products":
        large = self.large
        own, cross, rest = (block @ weights for block in self.blocks)
        cross = cross.reshape(large.size, self.rest)
        if cross.size > 50_000 and np.count_nonzero(cross) * 15 < cross.size * min(self.rest / 100, 1):
            cross = sparse.csr_array(cross)
        own = own.reshape(large.count, large.rank, large.rank)
        return Products(own, cross, rest.reshape(self.rest, -1), weights)


class Products(NamedTuple):
    """The weighted cross-products: within each of the larger group, between it and the rest, and the rest."""

    own: np.ndarray
    cross: np.ndarray | sparse.csr_array
    rest: np.ndarray
    weights: np.ndarray


class Equations:
    """The equations at given weights and variances. Random effects are in standard scores."""

    def __init__(
        self, design: DesignMatrix, products: Products, roots: Sequence[np.ndarray], fixed: bool
    ) -> None:
        """With `fixed`, the fixed effects are among the unknowns, as in REML. Otherwise they are held."""
        self.design, self.products, self.roots = design, products, roots
        large, small, root = design.large, design.small, roots[0]
        own = root.T @ products.own @ root + np.eye(large.rank)
        self._own = np.linalg.inv(own)
        self._within = root @ self._own @ root.T
        cross = products.cross if isinstance(products.cross, np.ndarray) else products.cross.toarray()
        left = products.rest - products.cross.T @ _each(self._within, cross)
        left = _each(roots[1].T, _each(roots[1].T, left, small.count).T, small.count)
        left[np.diag_indices(small.size)] += 1
        self._factor, failed = lapack.dpotrf(left, lower=True)
        if failed:
            raise np.linalg.LinAlgError
        self._free = design.rest if fixed else small.size
        self.log_determinant = (
            np.linalg.slogdet(own)[1].sum() + 2 * np.log(np.diag(self._factor)[: self._free]).sum()
        )
        last = self._factor[small.size :, small.size :]
        self.information = last @ last.T
        """About the fixed effects."""

    def effects(self, scores: np.ndarray, transposed: bool = False) -> np.ndarray:
        """Standard scores as effects. Transposed, slopes by the effects as slopes by the scores."""
        large, small = self.design.large, self.design.small
        first, second = (root.T if transposed else root for root in self.roots)
        return np.concatenate(
            [
                _each(first, scores[: large.size], large.count),
                _each(second, scores[large.size :], small.count),
            ]
        )

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The solution for a vector, or for each column of a matrix. What is held is zero in it."""
        large, small, cross = self.design.large, self.design.small, self.products.cross
        own = _each(self._own, right[: large.size])
        passed = _each(self.roots[1].T, cross.T @ _each(self.roots[0], own, large.count), small.count)
        rest, free = np.zeros_like(passed), self._free
        if free:
            left = (right[large.size :] - passed)[:free]
            rest[:free] = lapack.dpotrs(self._factor[:free, :free], left, 1)[0]
        back = _each(self.roots[0].T, cross @ _each(self.roots[1], rest, small.count), large.count)
        return np.concatenate([own - _each(self._own, back), rest])

    def inverse(self) -> tuple[list[np.ndarray], np.ndarray]:
        """For each group, the information about each member's effects. Then each row's leverage."""
        design, (first, second), cross = self.design, self.roots, self.products.cross
        large, small, free = design.large, design.small, self._free
        rest = np.zeros((design.rest, design.rest))
        if free:
            rest[:free, :free] = lapack.dpotri(self._factor[:free, :free], lower=True)[0]
            rest += np.tril(rest, -1).T
        places = np.arange(small.size).reshape(small.count, small.rank)
        theirs = rest[places[:, :, None], places[:, None]]
        rest = _each(second, _each(second, rest, small.count).T, small.count)
        shape = (large.count, large.rank, design.rest)
        passed = (cross @ rest).reshape(shape)
        dense = (cross if isinstance(cross, np.ndarray) else cross.toarray()).reshape(shape)
        half = first @ self._own
        ours = self._own + half.mT @ (passed @ dense.mT) @ half
        parts = first @ ours @ first.T, self._within @ passed, rest
        own, between, others = (
            reader @ part.ravel() for reader, part in zip(design.readers, parts, strict=True)
        )
        undo = [np.linalg.inv(root) for root in self.roots]
        known = [u.T @ (np.eye(len(u)) - left) @ u for u, left in zip(undo, (ours, theirs), strict=True)]
        return known, own - 2 * between + others


def _each(matrix: np.ndarray, stacked: np.ndarray, count: int = 0) -> np.ndarray:
    """`stacked`, with each member's rows multiplied by its own matrix, or `count` members' by the same."""
    count, rank = count or len(matrix), matrix.shape[-1]
    if not rank:
        return stacked
    head, tail = stacked[: count * rank], stacked[count * rank :]
    if stacked.ndim == 1 and matrix.ndim == 2:
        done = (head.reshape(count, rank) @ matrix.T).ravel()
    else:
        done = (matrix @ head.reshape(count, rank, -1)).reshape(head.shape)
    return np.concatenate([done, tail]) if len(tail) else done


def _packed(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and values of each row's entries, without the zeros that every row can spare."""
    width = np.count_nonzero(columns, axis=1).max()
    places = np.argsort(columns == 0, axis=1, kind="stable")[:, :width]
    return places, np.take_along_axis(columns, places, axis=1)


def _by_row(places: np.ndarray, values: np.ndarray, width: int) -> sparse.csr_array:
    starts = np.arange(len(places) + 1) * places[0].size
    return sparse.csr_array((values.ravel(), places.ravel(), starts), shape=(len(places), width))
