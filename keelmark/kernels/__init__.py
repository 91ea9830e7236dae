"""Internal building blocks of the compiled simulations.

Nothing is imported here, so that `seeds` can be used without paying for numba.
"""
