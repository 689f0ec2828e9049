# An outline and its holes.
Ring outline
Ring[] holes
