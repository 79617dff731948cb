"""Counterbalanced orders of conditions, and lists of items."""

import numpy as np


def latin_square(size: int) -> list[list[int]]:
    """Orders of `range(size)` where each condition takes each place, and follows each other, equally often.

    This is Williams's design: `size` orders, or twice as many for an odd size above 1.
    """
    zigzag = [(place + 1) // 2 if place % 2 else -(place // 2) for place in range(size)]
    orders = [[(condition + shift) % size for condition in zigzag] for shift in range(size)]
    return orders + [order[::-1] for order in orders] if size % 2 and size > 1 else orders


def colour_edges(edges: list[tuple[int, int]], colours: int) -> list[int]:
    """A colour for each (left, right) edge of a bipartite graph, no two alike at any vertex.

    König's theorem says that the greatest degree is enough colours, and this follows its proof.
    """
    result = [0] * len(edges)
    edge_at: dict[tuple[int, int, int], int] = {}  # by side, vertex and colour

    def places(edge: int) -> list[tuple[int, int, int]]:
        return [(side, vertex, result[edge]) for side, vertex in enumerate(edges[edge])]

    for new, ends in enumerate(edges):
        free = [[c for c in range(colours) if (side, v, c) not in edge_at] for side, v in enumerate(ends)]
        mine, other = free[0][0], free[1][0]
        # Swap the two colours along their path from the right end, which cannot reach the left end.
        path, place = [], (1, ends[1], mine)
        while place in edge_at:
            path.append(edge_at[place])
            side = 1 - place[0]
            place = (side, edges[path[-1]][side], mine + other - place[2])
        for edge in path:
            for place in places(edge):
                del edge_at[place]
            result[edge] = mine + other - result[edge]
        result[new] = mine
        edge_at.update((place, edge) for edge in [*path, new] for place in places(edge))
    return result


def covering_lists(
    strata: int, per_stratum: int, conditions: int, rng: np.random.Generator
) -> list[list[int]]:
    """As many lists as items; `lists[i][c]` is the item that list i shows under condition c.

    Item number `s * per_stratum + j` is in stratum s. No list has an item twice, each spreads over the strata
    as evenly as its length allows, and each item meets each condition in exactly one list. There must be
    at least as many items as conditions.
    """
    items = strata * per_stratum
    order = rng.permuted(np.tile(np.arange(per_stratum), (strata, strata, 1)), axis=-1)
    edges = []
    for owner in range(items):
        for slot in range(conditions):
            # A list walks round the strata, and takes the next item of each on every further lap.
            lap, step = divmod(slot, strata)
            stratum = (owner + step) % strata
            within = (order[stratum, step, owner // strata] + lap) % per_stratum
            edges.append((owner, int(stratum * per_stratum + within)))
    edges = [edges[index] for index in rng.permutation(len(edges))]
    condition_of = rng.permutation(conditions)
    lists = [[0] * conditions for _ in range(items)]
    for (owner, item), colour in zip(edges, colour_edges(edges, conditions), strict=True):
        lists[owner][condition_of[colour]] = item
    return lists
