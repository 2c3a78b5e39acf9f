"""Product bits, which lower the degree of terms."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

from .limits import check_bits, check_terms
from .problem import Product
from .program import Monomial
from .quadratic import Quadratic

# A product of bits, and the degree that it may keep.
Need = tuple[Monomial, int]


def choose_products(needs: Iterable[Need], n: int) -> tuple[list[Product], dict[Need, Monomial]]:
    """New bits from ``n`` on, and the bits that stand for each term whose degree is too high.

    The fewest are NP-hard to find. Pairs that need a bit anyway go first, then always the pair
    that most terms share.
    """
    wanted = sorted({need for need in needs if len(need[0]) > need[1]})
    check_terms(sum(len(m) * (len(m) - 1) // 2 for m, _ in wanted), "lowering the terms' degree")
    current = [set(monomial) for monomial, _ in wanted]
    users: dict[tuple[int, int], set[int]] = defaultdict(set)
    for number, (monomial, _) in enumerate(wanted):
        for pair in combinations(monomial, 2):
            users[pair].add(number)
    certain = {monomial for monomial, _ in wanted if len(monomial) == 2}

    def rank(pair: tuple[int, int]) -> tuple[bool, int, tuple[int, int]]:
        return pair not in certain, -len(users[pair]), pair

    heap = sorted(map(rank, users))
    products: list[Product] = []
    while heap:
        entry = heapq.heappop(heap)
        pair = entry[2]
        if not users[pair]:
            continue
        if entry != rank(pair):
            heapq.heappush(heap, rank(pair))
            continue
        bit = n + len(products)
        check_bits(bit + 1)
        products.append(Product(bit, *pair))
        fresh = set()
        for number in users.pop(pair):
            rest = current[number] - set(pair)
            current[number] = rest | {bit}
            for other in rest:
                for factor in pair:
                    users[min(other, factor), max(other, factor)].discard(number)
                if len(rest) >= wanted[number][1]:
                    users[other, bit].add(number)
                    fresh.add((other, bit))
        for new in fresh:
            heapq.heappush(heap, rank(new))
    return products, {
        need: tuple(sorted(bits)) for need, bits in zip(wanted, current, strict=True)
    }


def product_penalty(product: Product, n: int) -> Quadratic:
    """3w + xy - 2xw - 2yw, which is 0 if w = xy and at least 1 otherwise."""
    w, x, y = product.bit, product.left, product.right
    return Quadratic.from_terms(n, [w, x, x, y], [w, y, w, w], [3, 1, -2, -2])
