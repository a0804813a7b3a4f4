"""Reading quotes and books, writing workbooks, and project files."""
