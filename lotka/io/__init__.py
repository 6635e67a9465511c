"""Tables and model files in, and whole files out.

`reader.read_table` takes a source through these steps:

1. `sources`: a file or an object becomes pages of rows of text. `workbooks` reads the sheets
   of an Excel file, and `formats` says what their numbers show.
2. `layout`: the table is found on a page; `headers` says what its names mean.
3. `selection`: the rows of one place, year and sex become named series.
4. `contents`: a series is looked up by what it measures; `cells` reads its numbers.
5. `roles`: series make up a `Table`; `plausibility` refuses one that likely means something else.
"""
