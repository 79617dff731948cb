"""Where the six panels of a lie-factor sheet are, in CSS pixels. The plan and the drawing share it."""

WIDTH, HEIGHT = 960, 596
COLUMNS, ROWS = 3, 2
STRIP = 22
"""The height of the numbered strip at the top of a panel."""

_ACROSS, _DOWN, _GAP = WIDTH / COLUMNS, HEIGHT / ROWS, 8
BOXES = [
    (column * _ACROSS + _GAP / 2, row * _DOWN + _GAP / 2, _ACROSS - _GAP, _DOWN - _GAP)
    for row in range(ROWS)
    for column in range(COLUMNS)
]
"""Each panel's left, top, width and height, row by row from the top left."""
