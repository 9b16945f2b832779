"""Experiments: pure searches that ask for runs and read results.

A search is a coroutine that touches nothing but the function through which it requests runs.
`run_broker` answers from the store or from an `executor`, so an interrupted bench asks again and
loses only the runs that were under way.
"""
