"""The five methods, each with one `solve(incumbent, run)`."""
