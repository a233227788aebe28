"""One cell on several grids, and the error bars that follow."""
