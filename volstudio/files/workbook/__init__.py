"""Writes Excel workbooks: styled tables, grids, native charts, and text that never becomes a formula."""
