"""Runs on other machines. Dask schedules them and fabric prepares hosts: see docs/cluster.md.

    client:  runs -> dispatch -> Dask's scheduler -> worker -> slots :worker
             hosts -> ssh, tunnel ..................> remote

Only `place` is light. The other modules load Dask or fabric, so import them where they are used.
"""
