"""Tables as people save them: CSV, workbooks, dates and numerals."""
