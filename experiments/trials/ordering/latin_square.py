"""Orders of conditions that balance position and carry-over."""


def latin_square(size: int) -> list[list[int]]:
    """Orders of `range(size)` where each condition takes each place, and follows each other, equally often.

    This is Williams's design: `size` orders, or twice as many for an odd size above 1.
    """
    zigzag = [(place + 1) // 2 if place % 2 else -(place // 2) for place in range(size)]
    orders = [[(condition + shift) % size for condition in zigzag] for shift in range(size)]
    return orders + [order[::-1] for order in orders] if size % 2 and size > 1 else orders
