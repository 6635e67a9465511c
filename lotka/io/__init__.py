"""Tables and model files in, and whole files out.

`reader.read_table` takes a source through these steps:

1. `sources`: a file or an object becomes pages of rows of text. `text` decodes bytes, `workbooks`
   reads the sheets of an Excel file, and `formats` says what their numbers show.
2. `layout`: the table is found on a page. `headers` says what its names mean, `stacks` joins a
   header of several rows, and `age_labels` reads its ages.
3. `dimensions`: of the rows that `body` yields, those of one table are kept; `choices` matches
   them with what the user asked for.
4. `selection`: those rows become named series; `age_series` sets aside what is no age group.
5. `contents`: a series is looked up by what it measures; `cells` reads its numbers.
6. `roles`: series make up a `Table`; `plausibility` refuses one that likely means something else.
"""
