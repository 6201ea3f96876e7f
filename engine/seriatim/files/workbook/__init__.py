"""Excel workbooks, .xlsx and .xls, read within limits of size."""
