"""The size of each test's picture and where its answers are, in CSS pixels from the top left corner."""

from stimuli.lineup.layout import Box, Layout

FIGURES = 8
"""The figures to judge in one classification or rotation item."""
GROUP_NAMES = "ABC"

SEARCH_SIZE = (1200, 432)
SEARCH_BOXES: list[Box] = [(192 + 126 * (n % 8), 144 * (n // 8), 126, 144) for n in range(24)]

FOLDING_SIZE = (1000, 430)
FOLDING_BOXES: list[Box] = [(25 + 190 * n, 228, 190, 200) for n in range(5)]

CLASSIFICATION_SIZE = (1200, 330)
ROTATION_SIZE = (1200, 330)

LINEUP = Layout()
WORKED_LINEUP = Layout(8, 720, 280)
