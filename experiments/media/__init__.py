"""The kinds of stimulus file: raster pictures, vector charts, animations and researchers' own pages.

Each has one module, which reads its files, draws them, and says how they are shown.
"""
