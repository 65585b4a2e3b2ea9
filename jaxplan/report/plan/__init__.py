"""A problem and its plan for people: the terminal, plots, the page, the workbook and the output folder."""
