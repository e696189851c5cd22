"""Speed, as a ratio to NGSolve in the same run at the same accuracy."""
