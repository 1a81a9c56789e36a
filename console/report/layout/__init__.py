"""The report as blocks of finished words, which the HTML and the PDF both only set in type."""
