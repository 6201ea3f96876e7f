"""Reading files of any kind: text, workbooks and settings. Nothing here knows about annuities."""
